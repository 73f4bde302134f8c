import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig, parseConfig } from '../../../shared/config/load.js';
import { scratchFolder } from '../../support/context.js';

const parse = (yaml: string, env = {}) => parseConfig(yaml, { file: 'shop/fanout.yaml', env });
const faultsOf = (yaml: string, env = {}) =>
  parse(yaml, env).then(
    () => [],
    (error) => (error.kind === 'config' ? error.message.split('\n') : Promise.reject(error)),
  );
const table = (line: string) => `tables:\n  products:\n    lake: {}\n    ${line}\n`;

test.each([
  ['a misspelt key', table('topik: a'), '4: tables.products.topik: Unknown key. Did you mean topic?'],
  ['a key like no other', 'zzzzzz: 1', '1: zzzzzz: Unknown key. Use one of: storage, '],
  ['a missing key', 'sources:\n  shop:\n    kafka: {}', '3: sources.shop.kafka.brokers: This key is required.'],
  ['a wrong type', table('key: { a: 1 }'), '4: tables.products.key: Write a list, such as [a, b], or text here.'],
  [
    'an unknown column type',
    table('columns: { price: money }'),
    '4: tables.products.columns.price: Use an Iceberg type',
  ],
  ['a bad template', table('search: { embed: "{name" }'), '4: tables.products.search.embed: A brace is unmatched'],
  ['a template without quotes', table('search:\n      embed: {name}'), 'Put quotes around a value that starts with {.'],
  ['a bad filter', table("search: { where: 'status = 1' }"), /4: tables.products.search.where: .*Write a GROQ filter/],
  ['a filter that would round', table('search: { where: id == 9007199254740993 }'), 'Put it in quotes'],
  ['a table with no sink', 'tables:\n  products: { topic: a }', '2: tables.products: The table goes nowhere.'],
  ['a name that is a path', 'tables:\n  ../x: { lake: {} }', '2: tables.../x: Use letters, digits'],
  [
    'an excluded key',
    table('key: id\n    exclude: id'),
    '5: tables.products.exclude: A key column cannot be excluded.',
  ],
  ['an unknown storage', 'storage: gs://bucket', '1: storage: Write a folder, azure://'],
  ['a source of no kind', 'sources:\n  shop: {}', '2: sources.shop: Give a source exactly one of: kafka, '],
  [
    'an unknown source',
    `sources: { shop: { kafka: { brokers: b:1 } } }\n${table('source: shpo')}`,
    'Did you mean shop?',
  ],
  ['a type cut at its comma', table('columns: { a: decimal(10,2) }'), 'columns.a: Put quotes around a type'],
  ['a sink set to true', table('search: true'), 'or {} for the defaults'],
  ['an unset variable', '\nstorage: ${DATA}', '2: storage: The environment variable DATA is not set.'],
  ['a tab', 'tables:\n\tproducts: {}', /2: This is not valid YAML: .*spaces only/],
  ['a key given twice', 'storage: a\nstorage: b', '2: This is not valid YAML: Map keys must be unique.'],
  ['a variable without quotes', 'http: { key: ${KEY} }', 'Put quotes around a value that holds { }'],
  ['an alias without its anchor', 'tables: *shared', 'Define its anchor'],
  ['a list for a config', '- a', '1: Write a group of keys here.'],
])('%s is reported with its file, line, key and remedy', async (_, yaml, expected) => {
  const [fault] = await faultsOf(yaml);
  expect(fault).toMatch(/^shop\/fanout.yaml:\d+: /);
  expect(fault).toMatch(expected);
});

test('all faults are listed at once, in the order of their lines', async () => {
  const faults = await faultsOf(`http: { port: high }\n${table('topik: a')}storage: gs://b`);
  expect(faults.map((fault: string) => fault.split(':')[1])).toEqual(['1', '5', '6']);
});

test('no fault quotes a value, which may be a secret', async () => {
  for (const yaml of [
    'http: { port: hunter2-secret }',
    'http: { key: "hunter2-secret }',
    'state: ftp://u:hunter2-secret@h',
  ]) {
    const faults = await faultsOf(yaml);
    expect(faults).toHaveLength(1);
    expect(faults[0]).not.toContain('hunter2');
  }
});

test('an unresolved Key Vault reference is not taken for the secret', async () => {
  const faults = await faultsOf('hashKey: ${KEY}', { KEY: '@Microsoft.KeyVault(VaultName=v;SecretName=s)' });
  expect(faults[0]).toContain('KEY is a Key Vault reference that Azure did not resolve');
});

test('a config that was named but is absent is an error', async () => {
  await expect(loadConfig({ file: join(scratchFolder(), 'no.yaml') })).rejects.toThrow(
    /Cannot read the config .*no.yaml/,
  );
});

test("a variable's value stays text, and cannot add keys", async () => {
  const value = 'a"\nstorage: /etc #${OTHER} $&';
  const config = await parse('hashKey: "${KEY}"\nhttp: { port: "${PORT:-7071}", key: "$${KEPT}", adminKey: 0012345 }', {
    KEY: value,
  });
  expect(config).toMatchObject({
    hashKey: value,
    storage: './data',
    http: { port: 7071, key: '${KEPT}', adminKey: '0012345' },
  });
  expect(config.references.get('hashKey')).toBe('${KEY}');
});

test('a sink with nothing after its colon is turned on, and the only source is the default', async () => {
  const config = await parse(
    'sources: { shop: { kafka: { brokers: "a:1, b:2" } } }\ntables:\n  products:\n    lake:\n',
  );
  expect(config.tables.get('products')).toMatchObject({ name: 'products', source: 'shop', lake: {} });
  expect(config.sources.get('shop')?.kafka?.brokers).toEqual(['a:1', 'b:2']);
});

test.each(['utf8', 'utf16le'] as const)(
  'a config saved as %s with a byte-order mark and CRLF is read',
  async (encoding) => {
    const file = join(scratchFolder(), 'fanout.yaml');
    writeFileSync(file, '\ufeffstorage: ./données\r\ntables:\r\n  products: { lake: {} }\r\n', encoding);
    expect((await loadConfig({ file })).storage).toBe('./données');
  },
);
