import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { subscriptionsOf } from '../../../functions/subscriptions.js';
import { consumerGroup } from '../../../shared/config/config.js';
import { configJsonSchema } from '../../../shared/config/explain.js';
import { defaultTable, parseConfig } from '../../../shared/config/load.js';
import { assertNotEmbeddedOnAzure, stateLocation, storageLocation } from '../../../shared/stores/location.js';

const parse = (yaml: string, options = {}) => parseConfig(yaml, { file: '/app/fanout.yaml', env: {}, ...options });
const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

afterEach(() => vi.unstubAllEnvs());

test('the example in the docs is valid, and gives one subscription for each sink', async () => {
  const yaml = /```yaml\n(.*?)```/s.exec(read('docs/configuration.md'))![1]!;
  const config = await parse(yaml, { env: new Proxy({}, { get: () => 'https://127.0.0.1:1' }) });
  const groups = subscriptionsOf(config.tables.values()).map(({ sink, table }) =>
    consumerGroup(config, sink.name, table),
  );
  expect(groups).toEqual(['lake', 'search', 'pages', 'builds'].map((sink) => `fanout-${sink}-products`));
});

test('fanout.schema.json is current (`npm run schema` rewrites it)', () => {
  expect(JSON.parse(read('fanout.schema.json'))).toEqual(configJsonSchema());
});

test('tables whose names differ only in case or punctuation, or are long, get distinct groups that Event Hubs accepts', async () => {
  const config = await parse('');
  const names = ['a.b', 'a_b', 'A_b', 'a b', 'é', `${'x'.repeat(60)}1`, `${'x'.repeat(60)}2`];
  const groups = names.map((name) => consumerGroup(config, 'lake', defaultTable(name)).toLowerCase());
  expect(new Set(groups).size).toBe(names.length);
  for (const group of groups) expect(group).toMatch(/^[a-z][\w-]{0,48}[a-z0-9]$/);
});

test("the config's folders are relative to it, and --storage is relative to the current folder", async () => {
  expect(storageLocation(await parse('storage: ./lake'))).toEqual({ kind: 'folder', path: '/app/lake' });
  expect(storageLocation(await parse('storage: ${UNSET}', { storage: 'out' }))).toEqual({
    kind: 'folder',
    path: join(process.cwd(), 'out'),
  });
});

test('each storage has its own state unless the config names one', async () => {
  const states = await Promise.all(
    ['azure://c/a', 'azure://c/a/', 'azure://c/b', 's3://b/a', 's3://b/b'].map(async (storage) =>
      stateLocation(await parse('', { storage })),
    ),
  );
  expect(states.map(({ kind }) => kind)).toEqual(['azure-table', 'azure-table', 'azure-table', 'folder', 'folder']);
  expect(states[0]).toEqual(states[1]);
  expect(new Set(states.map((state) => JSON.stringify(state))).size).toBe(4);
});

test.each([
  ['storage: ./data', /The storage is on the local disk/],
  ['storage: s3://bucket', /The state is on the local disk/],
  ['storage: azure://c\ntables: { t: { search: {} } }', /The search index is on the local disk/],
])('on Azure, %j is refused', async (yaml, message) => {
  const config = await parse(yaml);
  assertNotEmbeddedOnAzure(config);
  vi.stubEnv('WEBSITE_SITE_NAME', 'shop');
  expect(() => assertNotEmbeddedOnAzure(config)).toThrow(message);
});
