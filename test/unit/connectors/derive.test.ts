import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { patternOf } from '../../../cli/connectors/database.js';
import { DATABASES, deriveConnectors } from '../../../cli/connectors/derive.js';
import { parseConfig } from '../../../shared/config/load.js';

const ACCOUNT = { host: 'db', user: 'debezium', password: 'hunter2-hunter2', database: 'shop' };

function configOf(
  connector: object,
  tables: object = { products: {} },
  source: object = { kafka: { brokers: 'k:1' } },
) {
  const withLake = Object.entries(tables).map(([name, table]) => [name, { lake: {}, ...table }]);
  const settings = { sources: { main: { ...source, connector } }, tables: Object.fromEntries(withLake) };
  return parseConfig(JSON.stringify(settings), { env: {} });
}

async function derive(...args: Parameters<typeof configOf>) {
  const connector = (await deriveConnectors(await configOf(...args)))[0]!;
  return { ...connector, sql: DATABASES[connector.settings.type].prepare(connector).join('\n') };
}

const CASES = [
  {
    connector: { type: 'postgres', ...ACCOUNT },
    topic: 'main.public.products',
    properties: { 'table.include.list': 'public\\.products', 'database.port': '5432', 'slot.name': 'fanout_main' },
    sql: 'ALTER TABLE "public"."products" REPLICA IDENTITY FULL;',
  },
  ...['mysql', 'mariadb'].map((type) => ({
    connector: { type, ...ACCOUNT },
    topic: 'main.shop.products',
    properties: {
      'bigint.unsigned.handling.mode': 'precise',
      'schema.history.internal.kafka.bootstrap.servers': 'k:1',
    },
    sql: 'REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO `debezium`@`%`;',
  })),
  {
    connector: { type: 'sqlserver', ...ACCOUNT },
    topic: 'main.shop.dbo.products',
    properties: { 'table.include.list': 'dbo\\.products', 'database.names': 'shop' },
    sql: "@source_schema = N'dbo', @source_name = N'products'",
  },
  {
    connector: { type: 'oracle', ...ACCOUNT, schema: 'SALES', pluggableDatabase: 'pdb1' },
    topic: 'main.SALES.products',
    properties: { 'lob.enabled': 'true', 'database.pdb.name': 'pdb1' },
    sql: 'GRANT EXECUTE ON DBMS_LOGMNR TO "DEBEZIUM" CONTAINER=ALL;',
  },
  {
    connector: { type: 'mongodb', ...ACCOUNT },
    topic: 'main.shop.products',
    properties: { 'mongodb.connection.string': 'mongodb://db:27017/', 'capture.mode.full.update.type': 'post_image' },
    sql: 'collMod: "products", changeStreamPreAndPostImages: { enabled: true }',
  },
  {
    connector: { type: 'cassandra', database: 'shop' },
    topic: 'main.shop.products',
    properties: { 'varint.handling.mode': 'precise', 'kafka.producer.bootstrap.servers': 'k:1' },
    sql: 'ALTER TABLE "shop"."products" WITH cdc = true;',
  },
];

describe.each(CASES)('a $connector.type connector', ({ connector, topic, properties, sql }) => {
  test('gives the table the topic that Debezium writes, with schemas and true nulls', async () => {
    const derived = await derive(connector);
    expect(derived.topics).toEqual({ products: topic });
    expect(derived.properties).toMatchObject({
      ...properties,
      'topic.prefix': 'main',
      'value.converter.schemas.enable': 'true',
      'value.converter.replace.null.with.default': 'false',
    });
  });

  test('comes with statements that prepare the database and hold no password', async () => {
    const derived = await derive(connector);
    expect(derived.sql).toContain(sql);
    expect(derived.sql).not.toContain('hunter2');
  });
});

test.each([
  ['postgres', {}, `"a'b""c\`d]e"`],
  ['sqlserver', {}, `OBJECT_ID(N'[dbo].[a''b"c\`d]]e]')`],
  ['oracle', { schema: 'S' }, `'ALTER TABLE "S"."a''b""c\`d]e" ADD`],
  ['mongodb', {}, `collMod: "a'b\\"c\`d]e"`],
  ['mysql', { signalTable: `a'b"c\`d]e` }, '`shop`.`a\'b"c``d]e`'],
])('a name full of quotes stays one name in the statements for %s', async (type, more, expected) => {
  const { sql } = await derive({ type, ...ACCOUNT, ...more }, { odd: { sourceTable: `a'b"c\`d]e` } });
  expect(sql).toContain(expected);
});

test('the pattern of a name matches that name alone, and holds nothing that Debezium splits at', () => {
  const name = fc.string({ unit: fc.constantFrom(...'ab.,:; *+?|()[]{}^$\\'), minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(name, name, (one, other) => {
      const pattern = new RegExp(`^(?:${patternOf(one)})$`);
      expect(patternOf(one)).not.toMatch(/[,:; ]/);
      expect([pattern.test(one), pattern.test(other)]).toEqual([true, one === other]);
    }),
  );
});

describe('topics', () => {
  const postgres = { type: 'postgres', ...ACCOUNT };

  test('a topic in the config says which table to capture', async () => {
    const { properties } = await derive(postgres, { catalog: { topic: 'main.sales.items' } });
    expect(properties['table.include.list']).toBe('sales\\.items');
  });

  test('what a topic cannot spell becomes an underscore there, and stays as it is in the table list', async () => {
    const { properties, topics } = await derive(postgres, { 'größe x': {} });
    expect(topics).toEqual({ 'größe x': 'main.public.gr__e_x' });
    expect(properties['table.include.list']).toBe('public\\.größe\\x20x');
  });

  test('a topic that the connector would never write is refused, unless a transform routes there', async () => {
    const tables = { products: { topic: 'elsewhere' } };
    await expect(configOf(postgres, tables)).rejects.toThrow(/products.topic: .* to main\.public\.products\./);
    const routed = await derive({ ...postgres, properties: { transforms: 'route' } }, tables);
    expect(routed.topics).toEqual({ products: 'elsewhere' });
  });

  test('two tables whose names make one topic are refused', async () => {
    await expect(configOf(postgres, { 'a b': {}, a_b: {} })).rejects.toThrow(
      'this table and another to main.public.a_b',
    );
  });
});

test('a column stays in the database only when every table that reads it excludes it', async () => {
  const { properties } = await derive(
    { type: 'postgres', ...ACCOUNT },
    { users: { exclude: ['ssn', 'email'], key: 'id' }, mail: { sourceTable: 'users', exclude: ['ssn'], key: 'id' } },
  );
  expect(properties).toMatchObject({
    'table.include.list': 'public\\.users',
    'column.exclude.list': 'public\\.users\\.ssn',
    'message.key.columns': 'public\\.users:id',
  });
});

test('properties replace and remove derived settings, but never the mark of the owner', async () => {
  const overrides = { 'heartbeat.interval.ms': 500, 'skipped.operations': null, 'fanout.owner': 'other' };
  const { properties } = await derive({ type: 'postgres', ...ACCOUNT, properties: overrides });
  expect(properties).toMatchObject({ 'heartbeat.interval.ms': '500', 'fanout.owner': 'fanout' });
  expect(properties).not.toHaveProperty(['skipped.operations']);
});

test('sources whose names differ only in what a slot cannot spell get different slots', async () => {
  const names = ['a_b', 'a-b', 'a.b', 'A_b', 'a b', 'x'.repeat(70), 'x'.repeat(71)];
  const source = { kafka: { brokers: 'k:1' }, connector: { type: 'postgres', ...ACCOUNT } };
  const settings = {
    sources: Object.fromEntries(names.map((name) => [name, source])),
    tables: Object.fromEntries(names.map((name, at) => [`t${at}`, { source: name, lake: {} }])),
  };
  const connectors = await deriveConnectors(await parseConfig(JSON.stringify(settings), { env: {} }));
  const slots = connectors.map(({ properties }) => properties['slot.name']);
  expect(new Set(slots).size).toBe(names.length);
  for (const slot of slots) expect(slot).toMatch(/^[a-z0-9_]{1,63}$/);
});

test.each([
  [
    { kafka: { brokers: 'k:1', tls: true, sasl: { mechanism: 'scram-sha-512', username: 'u', password: 'p"\\w' } } },
    'k:1',
    'ScramLoginModule required username="u" password="p\\"\\\\w";',
  ],
  [
    { eventHubs: { connectionString: 'Endpoint=sb://hubs.example/;SharedAccessKey=k' } },
    'hubs.example:9093',
    'username="$ConnectionString" password="Endpoint=sb://hubs.example/;SharedAccessKey=k";',
  ],
])('the schema history signs in to the brokers as the source does (%#)', async (source, brokers, login) => {
  const { properties } = await derive({ type: 'mysql', ...ACCOUNT }, undefined, source);
  expect(properties['schema.history.internal.kafka.bootstrap.servers']).toBe(brokers);
  for (const client of ['producer', 'consumer']) {
    expect(properties[`schema.history.internal.${client}.security.protocol`]).toBe('SASL_SSL');
    expect(properties[`schema.history.internal.${client}.sasl.jaas.config`]).toContain(login);
  }
});

test.each([
  [{ type: 'postgres', database: 'shop', user: 'u' }, 'connector.host: A connector of type postgres needs host.'],
  [{ type: 'oracle', ...ACCOUNT }, 'needs schema'],
  [{ type: 'cassandra', ...ACCOUNT }, 'has no use for password'],
  [{ type: 'mysql', ...ACCOUNT, user: 'a\nDROP DATABASE shop' }, 'Take line breaks'],
])('a connector that cannot work is refused with the key at fault (%#)', async (connector, message) => {
  await expect(configOf(connector)).rejects.toThrow(message);
});

test('a connector without tables is refused, since Debezium would capture the whole database', async () => {
  await expect(derive({ type: 'postgres', ...ACCOUNT }, {})).rejects.toThrow('no table reads from it');
});
