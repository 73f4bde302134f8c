import { expect, test } from 'vitest';
import { decode, event, withSchema } from '../../support/debezium.js';

const P = '__debezium_unavailable_value';
const P_BYTES = Buffer.from(P);
const [text, bytes] = [{ type: 'string' }, { type: 'bytes' }];
const listOf = (items: object) => ({ type: 'array', items });

test.each<[string, object, unknown]>([
  ['text', text, P],
  ['json', { ...text, name: 'io.debezium.data.Json' }, P],
  ['bytea', bytes, P_BYTES.toString('base64')],
  ['text[]', listOf(text), [P]],
  ['bytea[]', listOf(bytes), [P_BYTES.toString('base64')]],
  ['date[]', listOf({ type: 'int32', name: 'io.debezium.time.Date' }), [...P_BYTES]],
  ['uuid[]', listOf({ ...text, name: 'io.debezium.data.Uuid' }), ['b68a35a7-17ad-35b3-af2a-ae46edb4545a']],
  ['hstore', { type: 'map', keys: text, values: text }, { [P]: P }],
  ['hstore as JSON', text, JSON.stringify({ [P]: P })],
])('the placeholder for %s is a missing column, with and without a schema', async (_, schema, body) => {
  const sent = event('u', { id: 1, body });
  for (const { after, missing, columns } of (await decode([sent, withSchema(sent, { body: schema })])).changes) {
    expect([after, missing, columns.length]).toEqual([{ id: 1 }, ['body'], 2]);
  }
  expect.assertions(2);
});

test.each([
  [undefined, P],
  ['(same)', '(same)'],
  ['hex:2d2d', '--'],
])('with the placeholder set to %s, the stored value stands', async (unavailableValue, body) => {
  const sent = [event('c', { id: 1, n: 1, body: 'long' }), event('u', { id: 1, n: 2, body })];
  expect((await decode(sent, { unavailableValue })).rows).toEqual([{ id: 1, n: 2, body: 'long' }]);
});

test("Oracle's placeholder in an old row is no value", async () => {
  const { changes } = await decode([event('d', { id: 1, n: 2, body: P }, { connector: 'oracle' })]);
  expect(changes[0].before).toEqual({ id: 1, n: 2 });
});

test('a placeholder takes the value from a whole old row', async () => {
  const sent = event('u', { id: 1, tags: [P] }, {}, { before: { id: 1, tags: ['a'] } });
  expect((await decode([sent])).rows).toEqual([{ id: 1, tags: ['a'] }]);
});

const PADDED = { id: 1, slug: '', note: null, price: 'AA==', stock: 0, on: false, at: '1970-01-01T00:00:00Z' };

test.each([
  ['zeros', event('d', PADDED)],
  ['zeros and a default, without a schema', event('d', { ...PADDED, status: 'draft' })],
  [
    "the schema's defaults",
    withSchema(event('d', { id: 1, status: 'draft' }), { status: { ...text, default: 'draft' } }),
  ],
  ['zeros, in a rewritten delete', { key: { id: 1 }, value: { ...PADDED, __deleted: 'true' } }],
  ['nothing at all', event('d', { id: 1 }, {}, { before: null })],
])('an old row that PostgreSQL filled with %s is no old row', async (_, sent) => {
  expect((await decode([sent])).changes).toMatchObject([{ op: 'delete', key: { id: 1 }, before: null }]);
});

test('made-up values need not fit their type', async () => {
  const sent = {
    ...withSchema(event('d', { id: 1, token: '' }), { token: { ...text, name: 'io.debezium.data.Uuid' } }),
    key: null,
  };
  expect((await decode([sent], { key: ['id'] })).changes).toMatchObject([{ op: 'delete', key: { id: 1 } }]);
});

test('a bad value is a dead letter once: the update that corrects it and the delete that removes it apply', async () => {
  const bad = { id: 1, n: 'many' };
  const sent = [event('c', bad), event('u', { id: 1, n: 2 }, {}, { before: bad }), event('d', bad)];
  const { errors, changes } = await decode(sent, { columns: { n: 'long' } });
  expect([errors.length, changes.map(({ op }) => op)]).toEqual([1, ['update', 'delete']]);
});

test('a real old row is kept, and MySQL never makes one up', async () => {
  const sent = [event('d', { id: 1, slug: 'mug', stock: 0 }), event('d', { id: 1, stock: 0 }, { connector: 'mysql' })];
  expect((await decode(sent)).changes.map(({ before }) => before)).toEqual([
    { id: 1, slug: 'mug', stock: 0 },
    { id: 1, stock: 0 },
  ]);
});
