import { expect, test } from 'vitest';
import { decode, type Sent, struct, typesOf } from '../../support/debezium.js';

const marshal = (name: string) => `org.apache.cassandra.db.marshal.${name}Type`;
const cell = (value: unknown, deletion_ts: number | null = null) => ({ value, deletion_ts, set: true });

/** A write to partition `p`. Columns that are not named were not touched. */
function write(op: string, ts_us: number, cells: Record<string, unknown>, rest: object = {}, source: object = {}) {
  const written = Object.entries({ p: 'a', ...cells }).map(([name, value]) => [name, cell(value)]);
  return {
    key: { p: 'a', c: cells.c ?? null, ...('d' in cells && { d: cells.d }) },
    value: {
      op,
      source: { connector: 'cassandra', keyspace: 'k', table: 'items', db: 'NULL', ts_us, ...source },
      after: {
        c: null,
        v: null,
        w: null,
        ...Object.fromEntries(written),
        _range_start: null,
        _range_end: null,
        ...rest,
      },
    },
  };
}

const bound = (method: string, type: string, values: object) => ({
  method,
  values: Object.entries(values).map(([name, value]) => ({ name, value, type })),
});

const rangeDelete = (type: string, start: object, end: object, cells = {}) =>
  write('r', 9, cells, {
    _range_start: bound('INCL_START_BOUND', type, start),
    _range_end: bound('EXCL_END_BOUND', type, end),
  });

async function rowsInBothOrders(sent: Sent[]) {
  const [forward, backward] = await Promise.all([decode(sent, {}, 1), decode(sent.toReversed(), {}, 1)]);
  expect(forward.errors).toEqual([]);
  expect(new Set(backward.rows)).toEqual(new Set(forward.rows));
  return forward.rows;
}

test('a snapshot row and the same insert from three replicas are one row', async () => {
  const replicas = [1, 2, 3].map((pos) => write('i', 5, { c: 1, v: 'x' }, {}, { file: `log-${pos}`, pos }));
  const sent = [write('i', 4, { c: 1, v: 'x' }, {}, { snapshot: 'true' }), ...replicas];
  expect(await rowsInBothOrders(sent)).toEqual([{ p: 'a', c: 1, v: 'x' }]);
});

test('each cell takes its newest write, and an untouched cell is not a null', async () => {
  const sent = [
    write('i', 1, { c: 1, v: 'old', w: 'old' }),
    write('u', 3, { c: 1, v: null }),
    write('u', 2, { c: 1, v: 'mid' }),
  ];
  expect(await rowsInBothOrders(sent)).toEqual([{ p: 'a', c: 1, v: null, w: 'old' }]);
});

test('at one write time the greater value wins, and a delete wins over both', async () => {
  const sent = [write('i', 5, { c: 1, v: 'b' }), write('i', 5, { c: 1, v: 'a' })];
  expect(await rowsInBothOrders(sent)).toMatchObject([{ v: 'b' }]);
  expect(await rowsInBothOrders([...sent, write('d', 5, { c: 1 })])).toEqual([]);
});

test('a row made only by updates goes with its last cell, and an inserted one stays', async () => {
  const sent = [1, 2].flatMap((c) => [write(c === 1 ? 'u' : 'i', 1, { c, v: 'x' }), write('u', 2, { c, v: null })]);
  expect(await rowsInBothOrders(sent)).toEqual([{ p: 'a', c: 2, v: null }]);
});

test("a partition delete acts at its own time, not the event's, and a TTL is no delete", async () => {
  const sent = [
    write('i', 1, { c: 1 }),
    write('i', 6, { c: 2 }, { v: cell('x', 2) }),
    write('d', 9, {}, { c: cell(null, 5) }),
  ];
  expect(await rowsInBothOrders(sent)).toEqual([{ p: 'a', c: 2, v: 'x' }]);
});

const timeUuid = (low: string, middle: string) => `${low}-${middle}-11ee-8000-000000000000`;
const UUIDS = [timeUuid('ffffffff', '0001'), timeUuid('aaaaaaaa', '0002'), timeUuid('00000000', '0003')];

// biome-ignore format: a table
test.each<[string, string, unknown[], string, string]>([
  ['numbers', marshal('Int32'), [9, 10, 100], '10', '100'],
  ['a descending column', `${marshal('Reversed')}(${marshal('Long')})`, [100, 10, 9], '10', '9'],
  ['timestamps', marshal('Timestamp'), [0, 1000, 2000], '1970-01-01T00:00:01.000Z', '1970-01-01 00:00:02+0000'],
  ['time UUIDs', marshal('TimeUUID'), UUIDS, UUIDS[1], UUIDS[2]],
])('a range over %s removes only what lies in it', async (_, type, keys, start, end) => {
  const sent = [...keys.map((c) => write('i', 1, { c })), rangeDelete(type, { c: start }, { c: end })];
  expect((await rowsInBothOrders(sent)).map(({ c }) => c)).toEqual([keys[0], keys[2]]);
});

test('bounds come in any order, may be prefixes or open, and may quote their columns', async () => {
  const rows = [
    [1, 1],
    [1, 2],
    [2, 0],
    [3, 0],
  ].map(([c, d]) => write('i', 1, { c, d }));
  const left = async (start: object, end: object) =>
    (await rowsInBothOrders([...rows, rangeDelete(marshal('Int32'), start, end, { d: null })])).map(
      ({ c, d }) => `${c}${d}`,
    );
  expect(await left({ d: '2', c: '1' }, { c: '3' })).toEqual(['11', '30']);
  expect(await left({ '"c"': '2' }, {})).toEqual(['11', '12']);
});

test.each([
  ["2.0's bounds", write('r', 9, {}, { '.range_start': 'INCL_START_BOUND(1)' })],
  ['a type whose order is unknown', rangeDelete(marshal('InetAddress'), { c: '10.0.0.1' }, {})],
  ['no key', { ...rangeDelete(marshal('Int32'), {}, {}), key: null }],
])('a range delete with %s is a dead letter, never a guess', async (_, sent) => {
  expect(await decode([write('i', 1, { c: 1 }), sent])).toMatchObject({
    errors: [{ fault: 'record' }],
    rows: [{ c: 1 }],
  });
});

test('a tombstone, which has no write time, is skipped', async () => {
  const { skipped, rows } = await decode([write('i', 1, { c: 1 }), { key: { p: 'a', c: 1 }, value: null }]);
  expect([skipped, rows.length]).toEqual([['tombstone'], 1]);
});

test('before 2.6 the write time is ts_ms, in whichever unit it has', async () => {
  const sent = [1_700_000_000_000, 1_700_000_000_000_001].map((ts_ms) => write('i', 0, { c: 1 }, {}, { ts_ms }));
  expect((await decode(sent)).changes.map(({ writeTime }) => writeTime)).toEqual([1.7e15, 1.7e15 + 1]);
});

test.each([
  [19723, '2024-01-01'],
  [-2147463925, '2024-01-01'],
  [2147483647, '1969-12-31'],
])('the date %i is %s, and a timestamp is an instant', async (days, date) => {
  const cells = Object.entries({
    p: { type: 'string' },
    c: { type: 'int32' },
    v: { type: 'int32', name: 'io.debezium.time.Date' },
    w: { type: 'int64', name: 'org.apache.kafka.connect.data.Timestamp' },
  }).map(([name, value]) => [name, struct({ value }, 'cell_value')]);
  const { key, value } = write('i', 1, { c: 1, v: days, w: 0 });
  const schema = struct({ after: struct(Object.fromEntries(cells)) });
  const [change] = (await decode([{ key, value: { schema, payload: value } }])).changes;
  expect([change.after?.v, change.after?.w, typesOf(change).w]).toEqual([
    date,
    '1970-01-01T00:00:00.000000Z',
    'timestamptz',
  ]);
});
