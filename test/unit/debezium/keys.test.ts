import { describe, expect, test } from 'vitest';
import { objectId } from '../../../shared/debezium/index.js';
import { decode, event, type Sent, typesOf, withSchema } from '../../support/debezium.js';

const UNCHANGED = '__debezium_unavailable_value';
const bare = (sent: Sent) => ({ ...sent, key: null });
const update = (before: object, after: Record<string, unknown>) => event('u', after, {}, { before });

test('keys beyond 2^53 stay two rows with two ids', async () => {
  const { rows, changes } = await decode([9007199254740992n, 9007199254740993n].map((id) => event('c', { id })));
  expect(rows).toEqual([{ id: 9007199254740992n }, { id: 9007199254740993n }]);
  expect(new Set(changes.map(({ key }) => key && objectId('items', key))).size).toBe(2);
});

test("the router's field is neither key nor column", async () => {
  const { changes } = await decode([{ ...event('c', { id: 1 }), key: { id: 1, __dbz__physicalTableIdentifier: 'a' } }]);
  expect([changes[0].key, typesOf(changes[0])]).toEqual([{ id: 1 }, { id: 'long' }]);
});

test.each(['key', 'value'] as const)(
  'where only the %s has a schema, rows and tombstones share one key',
  async (side) => {
    const plain = event('c', { id: 19439 });
    const sent = {
      ...plain,
      [side]: withSchema(plain, { id: { type: 'int32', name: 'io.debezium.time.Date' } })[side],
    };
    const { changes } = await decode([sent, { key: sent.key, value: null }]);
    expect(changes.map(({ key }) => key)).toEqual([{ id: '2023-03-23' }, { id: '2023-03-23' }]);
    expect([changes[0].after, typesOf(changes[0])]).toEqual([{ id: '2023-03-23' }, { id: 'date' }]);
  },
);

describe('a configured key', () => {
  const key = ['sku'];
  const first = event('c', { id: 1, sku: 'a' });

  test('wins over the record key', async () => {
    expect((await decode([first], { key })).changes[0].key).toEqual({ sku: 'a' });
  });

  test('gives way to the record key, with a warning, where rows lack it', async () => {
    const { changes, warnings } = await decode([event('c', { id: 1 }), { key: { id: 1 }, value: null }], { key });
    expect(changes.map((change) => change.key)).toEqual([{ id: 1 }, { id: 1 }]);
    expect(warnings).toHaveLength(1);
  });

  test('that is misspelt is a dead letter whose remedy lists the columns', async () => {
    const { errors } = await decode([{ value: event('c', { ID: 1, NAME: 'a' }).value }], { key: ['id'] });
    expect(errors).toMatchObject([{ kind: 'no-row-key', remedy: expect.stringContaining('ID, NAME') }]);
  });

  test('that an update changes moves the row', async () => {
    const { changes, rows } = await decode([first, update({ id: 1, sku: 'a' }, { id: 1, sku: 'b' })], { key });
    expect(changes.slice(1)).toMatchObject([{ nextKey: { sku: 'b' } }, { previousKey: { sku: 'a' } }]);
    expect(rows).toEqual([{ id: 1, sku: 'b' }]);
  });

  test('needs no tombstone after a whole delete', async () => {
    const sent = [first, event('d', { id: 1, sku: 'a' }), { key: { id: 1 }, value: null }];
    expect(await decode(sent, { key })).toMatchObject({ rows: [], errors: [], skipped: ['tombstone'] });
  });

  test('is never taken from made-up values', async () => {
    const { errors } = await decode([first, event('d', { id: 1, sku: '' })], { key });
    expect(errors).toMatchObject([{ kind: 'no-row-key', remedy: expect.stringContaining('REPLICA IDENTITY FULL') }]);
  });

  test('makes up for a record key that is plain text or a bare value', async () => {
    const sent = [{ ...first, key: 'Struct{id=1}' }, event('c', { id: 2 }), { key: '2', value: null }];
    expect(await decode(sent, { key: ['id'] })).toMatchObject({ rows: [{ id: 1, sku: 'a' }], errors: [] });
  });
});

describe('a key change with an unchanged large value', () => {
  const start = event('c', { id: 1, body: 'long' }, { lsn: 10 });
  const removal = event('d', { id: 1, body: null }, { lsn: 20 });
  const insert = event('c', { id: 2, body: UNCHANGED }, { lsn: 20 });
  const moved = { rows: [{ id: 2, body: 'long' }], warnings: [] };
  const wrapped = (id: number) => JSON.stringify(withSchema(event('c', { id }), {}).key);

  test.each([
    ['Kafka', { '__debezium.newkey': '{"id":2}' }, { '__debezium.oldkey': '{"id":1}' }],
    ['Redis Streams', { '__DEBEZIUM.NEWKEY': wrapped(2) }, { '__DEBEZIUM.OLDKEY': wrapped(1) }],
  ])('keeps it by the headers of %s, whichever half comes first', async (_, newKey, oldKey) => {
    const halves = [
      { ...removal, headers: newKey },
      { ...insert, headers: oldKey, partition: 1 },
    ];
    expect(await decode([start, ...halves], {}, 1)).toMatchObject(moved);
    expect(await decode([start, ...halves.reverse()], {}, 1)).toMatchObject(moved);
  });

  test.each([1, 2, 3, 10])('keeps it without headers, in batches of %i', async (size) => {
    const sent = [start, removal, { value: null }, insert].map(bare);
    expect(await decode(sent, { key: ['id'] }, size)).toMatchObject(moved);
  });

  test('keeps it without headers when the insert is first in the batch', async () => {
    expect(await decode([start, { ...insert, partition: 1 }, removal])).toMatchObject(moved);
  });

  test('keeps it when flattened, where only the insert has a position', async () => {
    const sent = [
      { key: { id: 1 }, value: { id: 1, body: 'long', __lsn: 10 } },
      { key: { id: 1 }, value: null, headers: { '__debezium.newkey': '{"id":2}' } },
      { key: { id: 2 }, value: { id: 2, body: UNCHANGED, __lsn: 20 }, headers: { '__debezium.oldkey': '{"id":1}' } },
    ];
    expect(await decode(sent, {}, 1)).toMatchObject(moved);
  });

  test('says so when the value cannot be traced, and stores no placeholder', async () => {
    const { rows, warnings } = await decode([insert]);
    expect([rows, warnings]).toEqual([[{ id: 2 }], [expect.stringContaining('cannot be traced')]]);
  });
});

test("SQL Server's halves are paired although their serial numbers differ", async () => {
  const at = { connector: 'sqlserver', commit_lsn: '0000003a:00002f50:0005', change_lsn: '0000003a:00002f50:0002' };
  const sent = [
    event('d', { id: 1 }, { ...at, event_serial_no: 1 }),
    event('c', { id: 2 }, { ...at, event_serial_no: 2 }),
  ];
  expect((await decode(sent)).changes).toMatchObject([{ nextKey: { id: 2 } }, { previousKey: { id: 1 } }]);
});

test('a delete from Kafka, where a header would tell, leaves nothing of the row behind', async () => {
  const { changes } = await decode([{ ...event('d', { id: 1 }, { lsn: 5 }), timestamp: 1 }]);
  expect(changes[0].mayMove).toBeUndefined();
});
