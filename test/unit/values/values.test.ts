import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalKey, objectId } from '../../../shared/keys.js';
import { formatColumnType, parseColumnType } from '../../../shared/values/column-type.js';
import { compareText, compareValues, sameValue } from '../../../shared/values/compare.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import { fromStored, toStored } from '../../../shared/values/stored.js';
import { valueToJson } from '../../../shared/values/text.js';
import { Decimal, newRow, toInteger, type Value } from '../../../shared/values/value.js';

const names = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'constructor', 'toJSON', '~i1'));
const { value } = fc.letrec<{ value: Value }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, '~', '~i12', '~~d', '\ud800'),
    fc.double(),
    fc.bigInt().map(toInteger),
    fc.string({ unit: 'binary' }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.tuple(fc.bigInt(), fc.nat(40)).map(([unscaled, scale]) => Decimal.fromUnscaled(unscaled, scale)),
    fc.array(tie('value')),
    fc.array(fc.tuple(names, tie('value'))).map((entries) => newRow(Object.fromEntries(entries))),
  ),
}));

test('any value comes back from storage as it went in', () => {
  fc.assert(
    fc.property(value, (original) => {
      const restored = fromStored<Value>(toStored(original));
      expect(restored).toEqual(original);
      expect(sameValue(restored, original)).toBe(true);
    }),
  );
});

test.each([
  [-150n, 2, '-1.50'],
  [-1, 3, '-0.001'],
  [0, 2, '0.00'],
  [12, -3, '12000'],
  [0, -3, '0'],
  [2n ** 127n, 0, '170141183460469231731687303715884105728'],
])('%s at scale %s is %s', (unscaled, scale, text) => {
  expect(Decimal.fromUnscaled(unscaled, scale).text).toBe(text);
});

test('JSON text keeps its digits and its odd names through parsing', () => {
  const json =
    '{"big":9007199254740993,"price":1.50,"__proto__":{"a":[-0.1,"12","s\\":"]},"long":0.1234567890123456789012}';
  expect(valueToJson(parseJsonValue(json))).toBe(json);
  expect(() => parseJsonValue('{1:2}')).toThrow(SyntaxError);
});

test('text sorts as its UTF-8 bytes do', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '\uffff', '🙂', '🙃') });
  fc.assert(fc.property(text, text, (a, b) => compareText(a, b) === Buffer.compare(Buffer.from(a), Buffer.from(b))));
});

test('numbers and decimals sort by size, not as text', () => {
  expect([10, 9007199254740993n, null, 9].sort(compareValues)).toEqual([null, 9, 10, 9007199254740993n]);
  expect(
    ['10.0', '-2', '9.99']
      .map((text) => new Decimal(text))
      .sort(compareValues)
      .join(),
  ).toBe('-2,9.99,10.0');
});

test('type names are read as they are written', () => {
  for (const name of ['long', 'decimal(10,2)', 'list<list<string>>', 'map<string,decimal(5,0)>']) {
    expect(formatColumnType(parseColumnType(name)!)).toBe(name);
  }
  expect(parseColumnType('fixed[16]')).toEqual({ kind: 'binary' });
  expect(['money', 'decimal(2,3)', 'list<>', 'map<int,int>'].map(parseColumnType)).toEqual(Array(4).fill(undefined));
});

test("an object id is what Weaviate's client derives from the canonical key", async () => {
  const { generateUuid5 } = await import('weaviate-client');
  const key = { order_no: 'Łódź "1"', line: 9007199254740993n };
  expect(canonicalKey('orders', key)).toBe('orders:{"line":9007199254740993,"order_no":"Łódź \\"1\\""}');
  expect(objectId('orders', key)).toBe(generateUuid5(canonicalKey('orders', key)));
});

test('keys that would read alike when joined have different ids', () => {
  const ids = [
    objectId('t', { a: 'x-y', b: 'z' }),
    objectId('t', { a: 'x', b: 'y-z' }),
    objectId('u', { a: 'x', b: 'y-z' }),
    objectId('t', { id: 9007199254740992n }),
    objectId('t', { id: 9007199254740993n }),
    objectId('t', { id: '9007199254740993' }),
  ];
  expect(new Set(ids).size).toBe(ids.length);
});

test("a key keeps its id when its column's scale grows", () => {
  const keys = ['100', '100.0', '100.000'].map((text) => canonicalKey('t', { id: new Decimal(text) }));
  expect(new Set(keys)).toEqual(new Set(['t:{"id":100}']));
});
