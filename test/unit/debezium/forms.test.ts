import { expect, test } from 'vitest';
import { sourceTableOf } from '../../../shared/debezium/index.js';
import { decode, event, records, struct, typesOf, withSchema } from '../../support/debezium.js';

const key = { id: 1 };

test('the form is told from each record, so a topic may change it', async () => {
  const row = { id: 1, n: 2 };
  const cloudEvent = { specversion: '1.0', iodebeziumop: 'c', data: { before: null, after: row } };
  const { decoded, changes } = await decode([
    event('c', row),
    withSchema(event('c', row), { n: { type: 'int32' } }),
    { key, value: row },
    { key, value: cloudEvent },
    { key, value: { schemaId: 7, payload: event('c', row).value } },
    { key, value: `\uFEFF${JSON.stringify(withSchema(event('c', row), { n: { type: 'int32' } }).value, null, 2)}` },
  ]);
  expect(changes.map(({ after }) => after)).toEqual(Array(6).fill(row));
  expect(decoded.map((one) => one.kind === 'change' && `${one.form.layout} ${one.form.schemas}`)).toEqual([
    ...['envelope false', 'envelope true', 'flattened false'],
    ...['cloudevents false', 'envelope false', 'envelope true'],
  ]);
});

test('changes of one shape share their columns, and a schema says that it lists them all', async () => {
  const { changes } = await decode([1, 2].map((id) => withSchema(event('c', { id }), {})));
  expect(changes[1].columns).toBe(changes[0].columns);
  expect(changes[0].allColumns).toBe(true);
});

test("a flattened row's added fields are facts about the event, not columns", async () => {
  const added = {
    __op: 'r',
    __table: 'orders',
    __lsn: 33,
    __source_ts_ms: 1596309876678,
    __ts_ms: 9,
    __deleted: 'false',
  };
  const types = Object.keys({ id: 0, __v: 0, ...added }).map((name) => [name, { type: 'int64' }]);
  const payload = { id: 1, __v: 3, ...added };
  const sent = [payload, { schema: struct(Object.fromEntries(types), 'a.b.orders.Value'), payload }];
  const { changes } = await decode(sent.map((value) => ({ key, value })));
  expect(changes).toHaveLength(2);
  for (const change of changes) {
    expect([change.op, change.after, typesOf(change)]).toEqual([
      'snapshot',
      { id: 1, __v: 3 },
      { id: 'long', __v: 'long' },
    ]);
    expect(change.position.source).toEqual({ connector: 'postgresql', order: [null, 33], time: 1596309876678000 });
  }
  expect(sourceTableOf(records({ value: payload })[0])).toBe('orders');
});

test.each([
  ['the text "true"', { value: { id: 1, __deleted: 'true' } }],
  ['a boolean', { value: { id: 1, __deleted: true } }],
  ['__op', { value: { id: 1, __op: 'd' } }],
  ['a header', { value: { id: 1 }, headers: { __OP: 'd' } }],
  ['a null payload under its schema', { value: { schema: struct({ id: { type: 'int64' } }), payload: null } }],
])('a flattened delete is known by %s', async (_, sent) => {
  expect(
    await decode([
      { key, value: { id: 1 } },
      { key, ...sent },
    ]),
  ).toMatchObject({ rows: [], errors: [] });
});

test('added fields may have another prefix', async () => {
  const { changes } = await decode([{ key, value: { id: 1, cdc_op: 'c', __op: 'x' } }], { addedFieldPrefix: 'cdc_' });
  expect([changes[0].op, changes[0].after]).toEqual(['insert', { id: 1, __op: 'x' }]);
});

test("a CloudEvent's attributes, numbers as text, give the position", async () => {
  const attributes = {
    connector: 'mysql',
    table: 'items',
    file: 'bin.000002',
    pos: '9007199254740993',
    row: 1,
    tsms: '5',
  };
  const named = Object.entries({ op: 'u', ...attributes }).map(([name, value]) => [`iodebezium${name}`, value]);
  const value = { specversion: '1.0', ...Object.fromEntries(named), data: { after: key } };
  expect((await decode([{ key, value }])).changes[0].position.source).toEqual({
    connector: 'mysql',
    order: [2, 9007199254740993n, 1],
    time: 5000,
  });
});

test("a CloudEvent without Debezium's attributes is a dead letter", async () => {
  const { errors } = await decode([{ key, value: { specversion: '1.0', data: { after: key } } }]);
  expect(errors[0].message).toContain('iodebeziumop');
});
