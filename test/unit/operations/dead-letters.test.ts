import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { replayLetters } from '../../../cli/dlq/replay.js';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import { handlerOf, subscriptionsOf } from '../../../functions/subscriptions.js';
import { defaultTable } from '../../../shared/config/load.js';
import { DeadLetters } from '../../../shared/dead-letters.js';
import { FanoutError } from '../../../shared/errors.js';
import type { SourceRecord } from '../../../shared/record.js';
import { FolderStore } from '../../../shared/stores/folder.js';
import { fanout } from '../../support/cli.js';
import { collect } from '../../support/collect.js';
import { scratchFolder, testContext } from '../../support/context.js';
import { event, records } from '../../support/debezium.js';
import { startHttpServer } from '../../support/http-server.js';

const GARBLED = Buffer.from([0x7b, 0xff, 0x1b, 0x00]);

function kcatLines(input: SourceRecord[]) {
  const line = ({ topic, partition, offset, key, value }: SourceRecord) =>
    JSON.stringify({ topic, partition, offset: Number(offset), ts: 1000, key: String(key), payload: String(value) });
  return input.map(line).join('\n');
}

function project(input: SourceRecord[]) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'in.jsonl'), kcatLines(input));
  const json = async (...args: string[]) => {
    const { stdout, status } = await fanout([...args, '--json'], { cwd });
    return { status, output: JSON.parse(stdout) };
  };
  return {
    cwd,
    json,
    configure: (items: object, rest = {}) =>
      writeFileSync(
        join(cwd, 'fanout.yaml'),
        JSON.stringify({ tables: { items: { topic: input[0]!.topic, ...items } }, ...rest }),
      ),
    async mirror() {
      const { context } = await testContext('', { objects: new FolderStore(join(cwd, 'data')) });
      return (await collect((await readMirror(context, defaultTable('items'), {})).rows)).map(({ values }) => values);
    },
  };
}

test('an unreadable record is kept once with its bytes, however many sinks and deliveries meet it', async () => {
  const { context, config, objects } = await testContext('tables: { items: { lake: {}, search: {} } }');
  const batch = records(event('c', { id: 1 }), { key: { id: 2 }, value: GARBLED });
  for (const subscription of subscriptionsOf(config.tables.values())) {
    for (const delivery of [batch, batch.slice(1)]) await handlerOf(context, subscription)(delivery);
  }
  const letters = await collect(new DeadLetters(objects).all());
  expect(letters).toMatchObject([
    { table: 'items', sink: null, kind: 'malformed-record', record: { offset: 1n, value: GARBLED } },
  ]);
});

test('when a dead letter cannot be stored the batch fails, and its retry stores it', async () => {
  const yaml = 'tables: { items: { pages: { site: "{site}", paths: ["/{id}"] } } }';
  const { context, config, objects } = await testContext(yaml);
  const handler = handlerOf(context, subscriptionsOf(config.tables.values())[0]!);
  const batch = records(event('c', { id: 1, site: 'nowhere' }));
  const { create } = objects;
  objects.create = () => Promise.reject(Object.assign(new Error('Down.'), { code: 'ECONNREFUSED' }));
  await expect(handler(batch)).rejects.toMatchObject({ fault: 'transient' });
  objects.create = create;
  expect((await handler(batch)).deadLetters).toHaveLength(1);
  expect(await collect(new DeadLetters(objects).all())).toMatchObject([{ sink: 'pages', kind: 'unknown-site' }]);
});

test('a replay applies once, and neither overwrites nor revives a row that changed since', async () => {
  const row = (op: string, id: number, stock: unknown) => event(op, { id, stock });
  const shop = project(
    records(row('c', 1, 'many'), row('c', 2, 'many'), row('c', 3, 'many'), row('u', 2, 5), row('d', 3, null)),
  );
  shop.configure({ lake: {}, columns: { stock: 'int' } });
  expect(await shop.json('run', '--from', 'in.jsonl')).toMatchObject({ status: 3, output: { deadLetters: 3 } });
  expect(await shop.json('dlq', 'replay', '--all')).toMatchObject({ status: 3, output: { replayed: 0 } });

  shop.configure({ lake: {} });
  const letters = new DeadLetters(new FolderStore(join(shop.cwd, 'data')));
  const [first] = await collect(letters.all());
  expect(await shop.json('dlq', 'replay', '--table', 'items')).toMatchObject({ status: 0, output: { replayed: 3 } });
  // As if a replay had died between applying a record and removing its dead letter.
  await letters.add({ ...first!, error: first as never });
  expect(await shop.json('dlq', 'replay', '--all')).toMatchObject({ status: 0, output: { replayed: 1 } });

  expect((await shop.mirror()).map(({ id, stock }) => `${id}: ${stock}`)).toEqual(['1: many', '2: 5']);
  expect((await shop.json('dlq', 'list')).output).toEqual([]);
});

test('a replay goes only to the sink that refused', async () => {
  const site = await startHttpServer();
  const shop = project(records(event('c', { id: 1, site: 'late' })));
  const pages = { site: '{site}', paths: ['/items/{id}'] };
  shop.configure({ pages });
  expect((await shop.json('run', '--from', 'in.jsonl')).status).toBe(3);

  shop.configure({ pages, search: {} }, { sites: { late: { url: site.url, secret: 'a-shared-secret' } } });
  const [{ id }] = (await shop.json('dlq', 'list', '--sink', 'pages', '--since', '1h')).output;
  expect(await shop.json('dlq', 'replay', id.slice(0, 6))).toMatchObject({ status: 0, output: { replayed: 1 } });
  expect(site.requests.map(({ body }) => JSON.parse(body).paths)).toEqual([['/items/1']]);
  const { sinks } = (await shop.json('status')).output;
  expect(sinks.map(({ sink, appliedAt }: never) => [sink, appliedAt !== undefined])).toEqual([
    ['search', false],
    ['pages', true],
  ]);
});

test('a replay says what it did even when the merge after it fails', async () => {
  const { context, objects } = await testContext('tables: { items: { lake: {} } }');
  const letters = new DeadLetters(objects);
  const [record] = records(event('c', { id: 1 }));
  await letters.add({ table: 'items', sink: 'lake', record: record!, error: new FanoutError('refused', 'No.') });
  const create = objects.create.bind(objects);
  objects.create = (path, bytes) =>
    path.startsWith('lake/items/') ? Promise.reject(new Error('Down.')) : create(path, bytes);
  const report = vi.fn();
  await expect(replayLetters(context, letters, await collect(letters.all()), { report })).rejects.toThrow('Down.');
  expect(report).toHaveBeenCalledWith({ replayed: 1, failedAgain: [], unroutable: [] });
});

test('show escapes the bytes for a terminal, and drop takes only what it is told to', async () => {
  const shop = project(records({ key: { id: 1 }, value: '{"a\u001b[2J' }, { key: { id: 2 }, value: '{"b' }));
  const dlq = (...args: string[]) => fanout(['dlq', ...args], { cwd: shop.cwd });
  shop.configure({ lake: {} });
  await shop.json('run', '--from', 'in.jsonl');
  const [first, second] = (await shop.json('dlq', 'list')).output;

  expect((await dlq('show', first.id)).stdout).toContain('{"a\\u001b[2J');
  expect((await dlq('show', first.id, '--raw')).stdout).toBe('{"a\u001b[2J\n');
  expect((await dlq('list', '--table', 'itmes')).stdout).toBe('No dead letter matches. Without the filter: 2.\n');
  expect(await dlq('drop')).toMatchObject({ status: 2, stderr: expect.stringContaining('--all') });
  expect(await dlq('drop', first.id, 'f'.repeat(20))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('No dead letter'),
  });
  expect((await dlq('drop', first.id)).stdout).toBe('Dropped 1 dead letter.\n');
  expect((await shop.json('dlq', 'list')).output).toEqual([second]);
});
