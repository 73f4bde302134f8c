import fc from 'fast-check';
import { expect, test } from 'vitest';
import { frameOf } from '../../../functions/lake/columns/frame-builder.js';
import { conform, valuesReader } from '../../../functions/lake/columns/rows.js';
import { EXACT } from '../../../functions/lake/columns/system.js';
import { readerOf } from '../../../functions/lake/parquet/column-reader.js';
import { readWholeParquet, streamParquet, writeParquet } from '../../../functions/lake/parquet/file.js';
import { gather } from '../../../functions/lake/parquet/frame.js';
import { parseColumnType } from '../../../shared/values/column-type.js';
import { Decimal, newRow, toInteger, type Value } from '../../../shared/values/value.js';

function store(type: string, values: Value[]) {
  const column = { id: 101, origin: 101, name: 'v', source: 'v', type: parseColumnType(type)! };
  const fields = [column, EXACT];
  const encoded = frameOf({ length: values.length, columns: [[column, (row) => values[row]!]] });
  const rowByRow = values.map((_, row) => ({ frame: encoded, start: row, end: row + 1 }));
  const file = writeParquet(fields, gather(fields, rowByRow));
  const frame = conform(readWholeParquet(file.bytes, values.length), { columns: [column], lastId: 200 });
  const [exactAt, storedAt] = [valuesReader(frame, [column]), readerOf(frame.columns.get(column.id), column.type)];
  return {
    exact: values.map((_, row) => exactAt(row)[0]),
    stored: values.map((_, row) => storedAt(row)),
    ...file.summaries.get(column.id)!,
  };
}

const instants = fc
  .tuple(fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }), fc.nat(999))
  .map(([date, micros]) => date.toISOString().replace('Z', String(micros).padStart(3, '0')));
const decimals = (digits: bigint, scale: number) =>
  fc.bigInt(1n - 10n ** digits, 10n ** digits - 1n).map((n) => Decimal.fromUnscaled(n, scale));
const texts = fc.string({ unit: 'binary', maxLength: 50, size: 'max' });
const bytes = fc.uint8Array({ maxLength: 90, size: 'max' }).map(Buffer.from);

const VALUES: Record<string, fc.Arbitrary<Value>> = {
  boolean: fc.boolean(),
  int: fc.integer(),
  long: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(toInteger),
  float: fc.integer({ min: -99_999, max: 99_999 }).map((n) => n / 100),
  double: fc.double(),
  'decimal(9,2)': decimals(9n, 2),
  'decimal(18,18)': decimals(18n, 18),
  'decimal(38,10)': decimals(38n, 10),
  decimal: decimals(70n, 30),
  string: texts,
  binary: bytes,
  date: instants.map((text) => text.slice(0, 10)),
  time: instants.map((text) => text.slice(11)),
  timestamptz: instants.map((text) => `${text}Z`),
  'list<list<int>>': fc.array(fc.option(fc.array(fc.option(fc.integer())))),
  'map<string,boolean>': fc.dictionary(fc.string(), fc.option(fc.boolean())).map((map) => newRow(map)),
};

test.each(Object.entries(VALUES))('any %s is stored as it is', (type, value) => {
  const property = fc.property(fc.array(fc.option(value), { minLength: 1, maxLength: 40, size: 'max' }), (values) => {
    expect(store(type, values)).toMatchObject({ nulls: values.filter((one) => one === null).length });
    expect(store(type, values).stored).toEqual(values);
  });
  fc.assert(property, { numRuns: 8 });
});

test.each<[string, Value, Value]>([
  ['timestamptz', 'infinity', '9999-12-31T23:59:59.999999Z'],
  ['timestamp', '-infinity', '0001-01-01T00:00:00.000000'],
  ['timestamp', '+294247-01-10T04:00:25.200000', '9999-12-31T23:59:59.999999'],
  ['timestamp', '2024-01-01T00:00:00.123456789', '2024-01-01T00:00:00.123456'],
  ['date', '0000-12-31', '0001-01-01'],
  ['time', '838:59:59.000000', '23:59:59.999999'],
  ['time', '-00:00:01.500000', '00:00:00.000000'],
  ['decimal(5,2)', new Decimal('NaN'), null],
  ['decimal(5,2)', new Decimal('1234.5'), null],
  ['decimal(5,2)', new Decimal('1.005'), null],
  ['long', 2n ** 63n, null],
  ['string', 'half \ud83d', 'half \ufffd'],
  ['list<date>', ['infinity'], ['9999-12-31']],
])('a %s column stores %s as %s, and keeps the exact value', (type, value, stored) => {
  expect(store(type, [value])).toMatchObject({ exact: [value], stored: [stored] });
});

test('the bounds of text hold every value, and are valid UTF-8', () => {
  const long = fc
    .tuple(fc.constantFrom('', 'é'.repeat(31), 'a'.repeat(63), '\x7f'.repeat(70)), texts)
    .map((parts) => parts.join(''));
  const property = fc.property(fc.array(long, { minLength: 1 }), (values) => {
    const { lower, upper } = store('string', values);
    for (const value of values.map((text) => Buffer.from(text))) {
      expect([lower!.compare(value) <= 0, !upper || upper.compare(value) >= 0]).toEqual([true, true]);
    }
    for (const bound of [lower!, upper ?? lower!]) expect(Buffer.from(bound.toString())).toEqual(bound);
  });
  fc.assert(property, { numRuns: 60 });
});

test("the bounds of numbers are in Iceberg's binary form, without NaN", () => {
  const hex = (type: string, values: Value[]) =>
    [store(type, values).lower, store(type, values).upper].map((bound) => bound?.toString('hex'));
  expect(hex('decimal(9,2)', [new Decimal('1.28'), new Decimal('-1.28')])).toEqual(['80', '0080']);
  expect(hex('int', [1, -2, null])).toEqual(['feffffff', '01000000']);
  expect(hex('double', [0, Number.NaN])).toEqual(['0000000000000080', '0000000000000000']);
  expect(hex('double', [Number.NaN])).toEqual([undefined, undefined]);
});

test('a failure while rows stream into a file fails the write', async () => {
  async function* failing() {
    yield { length: 1, columns: new Map() };
    throw new Error('Injected.');
  }
  await expect(streamParquet([EXACT], failing())).rejects.toThrow('Injected.');
});

test('a file whose first rows cannot be read fails with the cause', async () => {
  const frames = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('Down.')) }) };
  await expect(streamParquet([EXACT], frames)).rejects.toThrow('Down.');
});
