import { expect, test } from 'vitest';
import { decode, event, POSTGRES, struct, withSchema } from '../../support/debezium.js';

const row = event('c', { id: 1, n: 1 });
const source = POSTGRES;

// biome-ignore format: a table
test.each([
  ['heartbeat', { topic: '__debezium-heartbeat.shop', value: { ts_ms: 1 } }],
  ['heartbeat', { key: { serverName: 'shop' }, value: { ts_ms: 1 } }],
  ['heartbeat', { value: { schema: struct({ ts_ms: { type: 'int64' } }, 'io.debezium.connector.common.Heartbeat'), payload: { ts_ms: 1 } } }],
  ['transaction', { key: { id: '5:100' }, value: { status: 'BEGIN', id: '5:100', ts_ms: 1, event_count: null, data_collections: null } }],
  ['transaction', { value: { status: 'END', id: '5:200', event_count: 2, data_collections: [{ data_collection: 'a', event_count: 2 }] } }],
  ['schema-change', { key: { databaseName: 'shop' }, value: { source, databaseName: 'shop', ddl: 'DROP TABLE a', tableChanges: [] } }],
  ['schema-change', { value: { source: { server: 'shop' }, position: { pos: 4 }, databaseName: '', ddl: 'USE shop', tableChanges: [] } }],
  ['message', { key: { prefix: 'p' }, value: { op: 'm', source, message: { prefix: 'p', content: 'AA==' } } }],
])('a %s is skipped (%#)', async (reason, sent) => {
  expect(await decode([sent])).toMatchObject({ skipped: [reason], changes: [], errors: [], warnings: [] });
});

test.each([
  { ts_ms: 5 },
  { id: 1, status: 'END' },
  { id: 1, op: 'd', after: null, before: null },
  { schema: 'public', payload: 'text' },
  { id: 1, source: 'web', ddl: 'x', specversion: '1.0' },
])('the flattened row %j is data', async (value) => {
  const key = Object.fromEntries(Object.entries(value).slice(0, 1));
  expect((await decode([{ key, value }])).rows).toEqual([value]);
});

test('a flattened row whose column `source` holds a point is no envelope', async () => {
  const { rows } = await decode([{ key: { id: 1 }, value: { id: 1, op: 'd', source: { x: 1, y: 2 } } }]);
  expect(rows).toEqual([{ id: 1, op: 'd', source: '{"x":1,"y":2}' }]);
});

test('a lone ts_ms without a key is skipped with a warning, unless it is declared', async () => {
  const sent = [{ value: { ts_ms: 5 } }];
  expect((await decode(sent)).warnings).toEqual([expect.stringContaining('columns: { ts_ms: long }')]);
  expect((await decode(sent, { columns: { ts_ms: 'long' } })).changes).toMatchObject([{ after: { ts_ms: 5 } }]);
});

test.each([
  ['r', 'false', 'snapshot'],
  ['c', 'true', 'snapshot'],
  ['r', 'incremental', 'snapshot'],
  ['c', 'false', 'insert'],
  ['c', null, 'insert'],
])('op %s with snapshot %s is a %s', async (op, snapshot, expected) => {
  expect((await decode([event(op, { id: 1 }, { snapshot })])).changes[0].op).toBe(expected);
});

test('a truncate has no key, and removes the rows before it', async () => {
  const { changes, rows } = await decode([row, { value: { op: 't', source } }, event('c', { id: 2 })]);
  expect(changes[1]).toMatchObject({ op: 'truncate', key: null, allColumns: false });
  expect(rows).toEqual([{ id: 2 }]);
});

test.each([null, '', 'null', '{"schema":null,"payload":null}'])(
  'the tombstone %j alone deletes its row',
  async (value) => {
    const { changes, rows } = await decode([row, { key: { id: 1 }, value }]);
    expect(changes[1]).toMatchObject({ op: 'delete', key: { id: 1 }, tombstone: true });
    expect(rows).toEqual([]);
  },
);

test('a delete and an insert at one time keep their order', async () => {
  const sent = [event('c', { id: 1, v: 'a' }), event('d', { id: 1 }), event('c', { id: 1, v: 'b' })];
  expect((await decode(sent)).rows).toEqual([{ id: 1, v: 'b' }]);
});

test('a table without a key gives keyless changes, and its empty tombstones are skipped', async () => {
  const sent = [...['c', 'c', 'd'].map((op) => ({ ...event(op, { n: 0 }), key: null })), { value: null }];
  const { changes, skipped } = await decode(sent);
  expect(changes).toMatchObject([{ key: null }, { key: null }, { key: null, before: { n: 0 } }]);
  expect(skipped).toEqual(['tombstone']);
});

test.each([
  ['a delete with neither key nor old row', { value: { op: 'd', before: null, after: null, source } }],
  ['a null in the key', event('c', { id: null })],
  ['an update without a row', { key: { id: 1 }, value: { op: 'u', before: null, after: null, source } }],
  ['an envelope without an op', { key: { id: 1 }, value: { after: { id: 1 }, source } }],
  ['some other object under a key', { key: { id: 1 }, value: { hello: 'world' } }],
  ['some other object without a key', { value: { hello: 'world' } }],
  ['an empty object', { key: { id: 1 }, value: {} }],
  ['a list', { key: { id: 1 }, value: [1] }],
  ['a key that is not JSON', { ...row, key: 'Struct{id=1}' }],
])('%s is a dead letter, and the row stays', async (_, sent) => {
  expect(await decode([row, sent])).toMatchObject({ errors: [{ fault: 'record' }], rows: [{ id: 1, n: 1 }] });
});

test('on a flattened topic a tombstone without a key is a lost delete, so a dead letter', async () => {
  const { errors } = await decode([{ value: { id: 1 } }, { value: null }], { key: ['id'] });
  expect(errors).toMatchObject([{ kind: 'no-row-key' }]);
});

test('sourceTable picks one table, with its tombstones, out of a shared topic', async () => {
  const other = { table: 'orders', schema: 'public' };
  const sent = [
    event('c', { id: 1 }, { schema: 'public' }),
    event('d', { id: 1 }, other),
    { key: { id: 1 }, value: null },
    withSchema(event('c', { id: 2 }, other), {}),
    { key: { schema: struct({ id: { type: 'int64' } }, 'shop.public.orders.Key'), payload: { id: 1 } }, value: null },
  ];
  expect(await decode(sent, { sourceTable: 'public.items' })).toMatchObject({
    rows: [{ id: 1 }],
    skipped: ['other-table', 'tombstone', 'other-table', 'other-table'],
  });
  expect((await decode(sent)).warnings).toEqual([expect.stringContaining('set sourceTable')]);
});

test("with sourceTable, a lone tombstone deletes on the table's own topic, and is a dead letter on a shared one", async () => {
  const tombstone = { key: { id: 1 }, value: null };
  const options = { sourceTable: 'public.items' };
  expect((await decode([row, tombstone], { sourceTable: 'items' })).rows).toEqual([]);
  expect((await decode([{ ...tombstone, topic: 'everything' }], options)).errors).toHaveLength(1);
});
