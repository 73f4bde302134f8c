import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decimal } from '../../../shared/debezium/index.js';
import { formatDate, parseDate } from '../../../shared/debezium/types/calendar.js';
import { decode, event, struct, typesOf, withSchema } from '../../support/debezium.js';

const time = (name: string, type = 'int64') => ({ type, name: `io.debezium.time.${name}` });
const data = (name: string, rest: object = { type: 'string' }) => ({ ...rest, name: `io.debezium.data.${name}` });
const connect = (name: string, type: string) => ({ type, name: `org.apache.kafka.connect.data.${name}` });
const decimal = (scale: number, precision?: number) => ({
  ...connect('Decimal', 'bytes'),
  parameters: { scale: `${scale}`, ...(precision && { 'connect.decimal.precision': `${precision}` }) },
});
const [int, double, text, bytes] = ['int32', 'double', 'string', 'bytes'].map((type) => ({ type }));
const variable = data('VariableScaleDecimal', struct({ scale: int, value: bytes }));
const structured = (name: string) => ({ ...time(`Structured${name}`), ...struct({}) });
const exact = (digits: string) => new Decimal(digits);
const map = (keys: object, values: object) => ({ type: 'map', keys, values });
const NOON = { year: 2024, month: 2, day: 29, hour: 12, minute: 0, second: 1, nanos: 5 };

async function read(schema: object, wire: unknown) {
  const { changes, errors } = await decode([withSchema(event('c', { id: 1, a: wire }), { a: schema })]);
  return { value: changes[0]?.after?.a, type: typesOf(changes[0]).a, error: errors[0] };
}

// biome-ignore format: a table
test.each<[string, object, unknown, unknown, string]>([
  ['a negative decimal', decimal(2, 10), '/2o=', exact('-1.50'), 'decimal(10,2)'],
  ['a positive decimal with its high bit set', decimal(2, 10), 'AJY=', exact('1.50'), 'decimal(10,2)'],
  ["Oracle's negative scale", decimal(-2, 3), 'ew==', exact('12300'), 'decimal(5,0)'],
  ["PostgreSQL's negative scale", decimal(2046, 5), exact(`12300.${'0'.repeat(2046)}`), exact('12300'), 'decimal(7,0)'],
  ['an unsigned number that says so', { type: 'int64', parameters: { '__debezium.source.column.type': 'BIGINT UNSIGNED' } }, -1, exact('18446744073709551615'), 'decimal(20,0)'],
  ['a scale above the precision', decimal(5, 2), 'DA==', exact('0.00012'), 'decimal(5,5)'],
  ['a decimal without a precision', decimal(1), 'DA==', exact('1.2'), 'decimal(38,1)'],
  ['a NUMERIC decimal beyond 38 digits', decimal(3, 45), exact(`${'7'.repeat(40)}.11`), exact(`${'7'.repeat(40)}.110`), 'decimal(45,3)'],
  ['a NUMERIC decimal with an exponent', decimal(10, 20), exact('0E-10'), exact('0.0000000000'), 'decimal(20,10)'],
  ['a variable decimal', variable, { scale: 3, value: '/w==' }, exact('-0.001'), 'decimal'],
  ['a decimal in string mode', text, 'NAN', 'NAN', 'string'],
  ['a date', time('Date', 'int32'), 19439, '2023-03-23', 'date'],
  ["Connect's date", connect('Date', 'int32'), -1, '1969-12-31', 'date'],
  ["PostgreSQL's last date", time('Date', 'int32'), 2145042905, '+5874897-12-31', 'date'],
  ['a time in milliseconds', time('Time', 'int32'), 64838001, '18:00:38.001000', 'time'],
  ["Connect's time", connect('Time', 'int32'), 1, '00:00:00.001000', 'time'],
  ['the end of the day', time('MicroTime'), 86400000000, '24:00:00.000000', 'time'],
  ["MySQL's longest time", time('MicroTime'), 3020399000000, '838:59:59.000000', 'time'],
  ['a negative time', time('MicroTime'), -1500000, '-00:00:01.500000', 'time'],
  ['a time in nanoseconds', time('NanoTime'), 1000000001, '00:00:01.000000001', 'time'],
  ['a timestamp in milliseconds', time('Timestamp'), -1, '1969-12-31T23:59:59.999000', 'timestamp'],
  ["Connect's timestamp", connect('Timestamp', 'int64'), 1562630400000, '2019-07-09T00:00:00.000000', 'timestamp'],
  ['microseconds beyond 2^53', time('MicroTimestamp'), 253402300799999999n, '9999-12-31T23:59:59.999999', 'timestamp'],
  ['nanoseconds', time('NanoTimestamp'), -1679581805123456789n, '1916-10-11T09:29:54.876543211', 'timestamp'],
  ['an instant with an offset', time('ZonedTimestamp', 'string'), '2024-01-01T01:00:00.5+05:30', '2023-12-31T19:30:00.500000Z', 'timestamptz'],
  ['an instant with a signed year', time('ZonedTimestamp', 'string'), '-0043-03-15T12:00:00Z', '-000043-03-15T12:00:00.000000Z', 'timestamptz'],
  ['a zoned time', time('ZonedTime', 'string'), '09:00:00+08:00', '09:00:00+08:00', 'string'],
  ['an ISO date', time('IsoDate', 'string'), '2017-09-15Z', '2017-09-15', 'date'],
  ['an ISO time', time('IsoTime', 'string'), '04:05:11.789Z', '04:05:11.789000', 'time'],
  ['an ISO timestamp', time('IsoTimestamp', 'string'), '2019-07-09T02:28:57Z', '2019-07-09T02:28:57.000000', 'timestamp'],
  ['a structured date', structured('Date'), NOON, '2024-02-29', 'date'],
  ['a structured time', structured('Time'), NOON, '12:00:01.000000005', 'time'],
  ['a structured timestamp', structured('Timestamp'), NOON, '2024-02-29T12:00:01.000000005', 'timestamp'],
  ['a structured instant', structured('ZonedTimestamp'), { ...NOON, offsetSeconds: 3600 }, '2024-02-29T11:00:01.000000005Z', 'timestamptz'],
  ['a structured infinity', structured('Timestamp'), { specialValue: 'NEGATIVE_INFINITY' }, '-infinity', 'timestamp'],
  ['a structured duration', { ...time('StructuredDuration'), ...struct({ days: int }) }, { days: 3 }, { days: 3 }, 'struct<days:int>'],
  ['a year', time('Year', 'int32'), 2155, 2155, 'int'],
  ['a duration', time('MicroDuration'), 9007199254740993n, 9007199254740993n, 'long'],
  ["Oracle's duration", time('MicroDuration', 'double'), 1.5, 1.5, 'double'],
  ['an interval', time('Interval', 'string'), 'P1Y-2M3DT4H5M6.78S', 'P1Y-2M3DT4H5M6.78S', 'string'],
  ['little-endian bits', { ...data('Bits', bytes), parameters: { length: '12' } }, 'AQI=', '001000000001', 'string'],
  ['bits of no fixed length', { ...data('Bits', bytes), parameters: { length: '2147483647' } }, 'BQ==', '101', 'string'],
  ['a set', data('EnumSet'), 'a,b', 'a,b', 'string'],
  ['JSON', data('Json'), '{"n": 9007199254740993}', '{"n": 9007199254740993}', 'json'],
  ['a UUID', data('Uuid'), 'F81D4FAE-7DEC-41D0-A765-00A0C91E6BF6', 'f81d4fae-7dec-41d0-a765-00a0c91e6bf6', 'uuid'],
  ['XML', data('Xml'), '<a/>', '<a/>', 'string'],
  ['a point', data('geometry.Point', struct({ x: double, wkb: bytes, srid: int })), { x: 1, wkb: 'AQ==', srid: null }, { x: 1, wkb: Buffer.of(1), srid: null }, 'struct<x:double,wkb:binary,srid:int>'],
  ['a vector', data('FloatVector', { type: 'array', items: { type: 'float' } }), [0.5, 1], [0.5, 1], 'list<float>'],
  ['a sparse vector', data('SparseDoubleVector', struct({ vector: map({ type: 'int16' }, double) })), { vector: [[1, 0.5]] }, { vector: [{ key: 1, value: 0.5 }] }, 'struct<vector:list<struct<key:int,value:double>>>'],
  ['a list of logical values', { type: 'array', items: decimal(2, 4) }, ['AJY=', null], [exact('1.50'), null], 'list<decimal(4,2)>'],
  ['a map with text keys', map(text, time('Date', 'int32')), { a: 0 }, { a: '1970-01-01' }, 'map<string,date>'],
  ['a logical type of a later release', data('Unheard', int), 7, 7, 'int'],
  ['NaN', double, 'NaN', Number.NaN, 'double'],
  ['minus infinity', { type: 'float' }, '-Infinity', Number.NEGATIVE_INFINITY, 'float'],
  ['a null in a column with a default', { ...int, optional: true, default: 5 }, null, null, 'int'],
])('%s is exact', async (_, schema, wire, value, type) => {
  expect(await read(schema, wire)).toEqual({ value, type });
});

test.each<[object, unknown, unknown]>([
  [time('MicroTimestamp'), 9223372036825200000n, -9223372036832400000n],
  [time('Timestamp'), 9223372036825200000n, -9223372036832400000n],
  [time('NanoTimestamp'), 2n ** 63n - 1n, -(2n ** 63n)],
  [time('IsoTimestamp', 'string'), '+294247-01-10T04:00:25.2Z', '-290308-12-21T19:59:27.6Z'],
  [time('ZonedTimestamp', 'string'), 'infinity', '-infinity'],
  [time('Date', 'int32'), -2147472692, -2147472691],
  [time('IsoTimestamp', 'string'), '+292278994-08-16T23:00:00Z', '-292275055-05-16T23:00:00Z'],
  [time('IsoDate', 'string'), '+5877611-06-21Z', '-5877611-06-22Z'],
  [time('Date', 'int32'), 2146033979, -2147472691],
  [time('Date', 'int32'), -622191234, -625821272],
])('the infinities of %j keep their names', async (schema, positive, negative) => {
  expect((await read(schema, positive)).value).toBe('infinity');
  expect((await read(schema, negative)).value).toBe('-infinity');
});

test.each<[string, object, unknown]>([
  ['a day that no calendar has', structured('Date'), { year: 2023, month: 2, day: 29 }],
  ['a zero date', time('IsoDate', 'string'), '0000-00-00Z'],
  ['text that is not base64', bytes, 'not base64!'],
  ['a number too large for its type', int, 2 ** 31],
  ['a fraction in a whole number', { type: 'int64' }, 1.5],
  ['more digits than the scale', decimal(1, 5), 1.25],
])('%s is a dead letter that names the column', async (_, schema, wire) => {
  expect((await read(schema, wire)).error).toMatchObject({
    kind: 'invalid-value',
    message: expect.stringContaining('column a '),
  });
});

test("every decimal survives two's complement, at any length", async () => {
  const unscaled = fc.integer({ min: 1, max: 20 }).chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
  await fc.assert(
    fc.asyncProperty(unscaled, async (raw) => {
      const expected = raw.reduce((sum, byte) => sum * 256n + BigInt(byte), raw[0] > 127 ? -1n : 0n);
      expect((await read(decimal(0), Buffer.from(raw).toString('base64'))).value).toEqual(exact(`${expected}`));
    }),
    { numRuns: 150 },
  );
});

test('days agree with Date wherever Date reaches, and read back', () => {
  fc.assert(
    fc.property(fc.integer({ min: -1e8, max: 1e8 }), (days) => {
      expect(formatDate(days)).toBe(new Date(days * 86_400_000).toISOString().split('T')[0]);
      expect(parseDate(formatDate(days))).toBe(days);
    }),
    { numRuns: 400 },
  );
});
