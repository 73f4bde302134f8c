import { describe, expect, test } from 'vitest';
import { Decimal } from '../../../shared/debezium/index.js';
import { createTableDecoder } from '../../../shared/debezium/table-decoder.js';
import { testContext } from '../../support/context.js';
import { decode, records, struct, typesOf } from '../../support/debezium.js';

const source = { connector: 'mongodb', collection: 'items', ts_ms: 1000, ord: 1 };
const HEX = '65a000000000000000000001';

const mongo = (op: string, members: object, id = '1') => ({
  key: { id },
  value: { op, source, after: null, ...members },
});
const insert = (fields: string, id = '1') => mongo('c', { after: `{"_id": ${id}, ${fields}}` }, id);
const described = (updateDescription: object) => mongo('u', { updateDescription });

// biome-ignore format: a table
test.each<[string[], unknown, string]>([
  [['{"$numberLong":"9007199254740993"}', '9007199254740993'], 9007199254740993n, 'long'],
  [['{"$numberInt":"7"}', '7'], 7, 'long'],
  [['{"$numberDouble":"3.0"}', '3.0'], 3, 'double'],
  [['{"$numberDouble":"NaN"}'], Number.NaN, 'double'],
  [['{"$numberDecimal":"1.9990E+1"}', '{"$numberDecimal":"19.990"}'], new Decimal('19.990'), 'decimal'],
  [['{"$date":-1}', '{"$date":{"$numberLong":"-1"}}', '{"$date":"1969-12-31T23:59:59.999Z"}'], '1969-12-31T23:59:59.999000Z', 'timestamptz'],
  [['{"$binary":"AP8=","$type":"00"}', '{"$binary":{"base64":"AP8=","subType":"00"}}'], Buffer.of(0, 255), 'binary'],
  [['{"$binary":"AAAAAAAAAAAAAAAAAAAAAQ==","$type":"04"}'], '00000000-0000-0000-0000-000000000001', 'uuid'],
  [[`{"$oid":"${HEX}"}`], HEX, 'string'],
  [['{"$regex":"a","$options":"i"}', '{"$regularExpression":{"pattern":"a","options":"i"}}'], '{"$regularExpression":{"pattern":"a","options":"i"}}', 'json'],
  [['[{"$numberLong":"1"}, {"at":{"$date":1500}}]', '[1, {"at":{"$date":"1970-01-01T00:00:01.5Z"}}]'], '[1,{"at":{"$date":"1970-01-01T00:00:01.500Z"}}]', 'json'],
])('every dialect of %j gives one value', async (spellings, value, type) => {
  const { changes } = await decode(spellings.map((json) => insert(`"a": ${json}`)));
  expect(changes.map((change) => [change.after?.a, typesOf(change).a])).toEqual(spellings.map(() => [value, type]));
});

test('each _id has a text of its own', async () => {
  const texts = [
    [`{"$oid": "${HEX}"}`, HEX],
    [`"${HEX}"`, `"${HEX}"`],
    ['42', '42'],
    ['"42"', '"42"'],
    ['"\\"42\\""', '"\\"42\\""'],
    ['"42nd-street"', '42nd-street'],
    ['null', 'null'],
    ['"null"', '"null"'],
    ['{"a": 1, "b": "x"}', '{"a":1,"b":"x"}'],
  ];
  const { rows } = await decode(texts.map(([id]) => insert('"a": 1', id)));
  expect(rows.map(({ _id }) => _id)).toEqual(texts.map(([, text]) => text));
});

test.each([
  ['{"$numberLong": "42"}', '42.0'],
  ['{"$numberDecimal": "42.00"}', '42'],
  ['{"$binary": "AP8=", "$type": "00"}', '{"$binary" : {"base64": "AP8=", "subType": "00"}}'],
  ['{"at": {"$date": 0}}', '{"at": {"$date": "1970-01-01T00:00:00Z"}}'],
])('the document %s is deleted by the key %s', async (inDocument, inKey) => {
  const sent = [{ ...insert('"a": 1', inDocument), key: null }, mongo('d', {}, inKey)];
  expect(await decode(sent)).toMatchObject({ rows: [], errors: [] });
});

test('documents vary in shape, and an absent field was not dropped from the table', async () => {
  const { changes, rows } = await decode([insert('"a": 1'), insert('"a": "x", "b": true', '2'), insert('"b": null')]);
  expect(rows).toEqual([
    { _id: '1', b: null },
    { _id: '2', a: 'x', b: true },
  ]);
  expect(changes.map((change) => [typesOf(change).a, change.allColumns])).toEqual([
    ['long', false],
    ['string', false],
    [undefined, false],
  ]);
});

test('a declared type applies to a field', async () => {
  const { rows } = await decode([insert('"tags": ["a"], "n": 1.5')], {
    columns: { tags: 'list<string>', n: 'decimal(4,2)' },
  });
  expect(rows).toEqual([{ _id: '1', tags: ['a'], n: new Decimal('1.50') }]);
});

describe('an update without the document', () => {
  const stored = insert(
    '"title": "a", "tags": ["x", "y", "z"], "meta": {"n": {"$numberLong": "9007199254740993"}, "w": 2.0}',
  );
  const before = { _id: '1', title: 'a', tags: '["x","y","z"]', meta: '{"n":9007199254740993,"w":2.0}' };
  const patched = (patch: string) => ({ value: { op: 'u', source, patch, filter: '{"_id": {"$numberLong": "1"}}' } });

  // biome-ignore format: a table
  test.each<[string, object, object]>([
    ['sets a field', described({ updatedFields: '{"title": {"$date": "2025-01-01T00:00:00Z"}}', removedFields: null }), { title: '2025-01-01T00:00:00.000000Z' }],
    ['sets a nested field, keeping the digits of others', described({ updatedFields: '{"meta.a.b": 1}' }), { meta: '{"n":9007199254740993,"w":2.0,"a":{"b":1}}' }],
    ['takes digits for an index only in an array', described({ updatedFields: '{"tags.4": "q", "fresh.0": 1}' }), { tags: '["x","y","z",null,"q"]', fresh: '{"0":1}' }],
    ['cuts an array before it writes to it', described({ updatedFields: '{"tags.1": "q"}', truncatedArrays: [{ field: 'tags', size: 1 }] }), { tags: '["x","q"]' }],
    ['removes fields', described({ updatedFields: '{}', removedFields: ['title', 'meta.n', 'none.a'] }), { title: undefined, meta: '{"w":2.0}' }],
    ['passes over an index that MongoDB would refuse', described({ updatedFields: '{"tags.999999999999": 1}' }), {}],
    ['changes nothing when the lookup found nothing', mongo('u', {}), {}],
    ["reads 1.x's $set and $unset", patched('{"$v": 1, "$set": {"tags.0": "q"}, "$unset": {"title": true}}'), { title: undefined, tags: '["q","y","z"]' }],
    ["reads 1.x's diff", patched('{"$v": 2, "diff": {"u": {"title": "b"}, "smeta": {"d": {"n": false}}, "stags": {"a": true, "l": 2, "u1": "q"}}}'), { title: 'b', meta: '{"w":2.0}', tags: '["x","q"]' }],
    ["reads 1.x's replacement", patched('{"_id": 1, "title": "b"}'), { title: 'b', tags: undefined, meta: undefined }],
  ])('%s', async (_, update, changed) => {
    const { rows, errors } = await decode([stored, update as typeof stored], {}, 1);
    expect([rows, errors]).toEqual([[{ ...before, ...changed }], []]);
  });
});

test('a pre-image is the old row, and names the document where there is no key', async () => {
  const { changes } = await decode([{ ...mongo('d', { before: '{"_id": 1, "a": 2}' }), key: null }]);
  expect(changes).toMatchObject([{ key: { _id: '1' }, before: { _id: '1', a: 2 } }]);
});

test('a delete with neither key nor pre-image is a dead letter', async () => {
  expect((await decode([{ ...mongo('d', {}), key: null }])).errors).toMatchObject([{ kind: 'no-row-key' }]);
});

test('across partitions the cluster time and its counter decide', async () => {
  const at = (ord: number) => ({
    ...mongo('u', { after: `{"_id": 1, "a": ${ord}}`, source: { ...source, ord } }),
    partition: ord,
  });
  expect((await decode([at(10), at(9)])).rows).toEqual([{ _id: '1', a: 10 }]);
});

test('a flattened document is keyed by _id, also in deletes that lack it', async () => {
  const key = (id: string) => ({ schema: struct({ id: { type: 'string' } }), payload: { id } });
  const sent = [
    ...['a', 'b', 'c'].map((id) => ({ key: key(id), value: { _id: id, meta_lang: 'en' } })),
    { key: key('a'), value: { __deleted: true } },
    { key: key('b'), value: null },
  ];
  expect((await decode(sent)).rows).toEqual([{ _id: 'c', meta_lang: 'en' }]);
});

test("a tombstone that comes first is MongoDB's where its key or a header shows it", async () => {
  const headers = { '__debezium.context.connectorName': 'mongodb' };
  const sent = [
    { key: { id: `{"$oid": "${HEX}"}` }, value: null },
    { key: { id: '42' }, value: null, headers },
  ];
  expect((await decode(sent)).changes.map(({ key }) => key)).toEqual([{ _id: HEX }, { _id: '42' }]);
});

test("after a restart, a table's first tombstone is still read as MongoDB's", async () => {
  const keysRead = async (sent: object, stores = {}) => {
    const { context, config, state } = await testContext('tables: { items: { lake: {} } }', stores);
    const decoded = await createTableDecoder(context, [...config.tables.values()][0]).decode(
      records({ value: null, ...sent }),
    );
    return { state, keys: decoded.map((one) => one.kind === 'change' && one.change.key) };
  };
  const tombstone = { key: { id: '42' } };
  const { state } = await keysRead(insert('"a": 1', '42'));
  expect((await keysRead(tombstone, { state })).keys).toEqual([{ _id: '42' }]);
  expect((await keysRead(tombstone)).keys).toEqual([{ id: '42' }]);
});
