import { expect, test } from 'vitest';
import { DebeziumDecoder, Decimal, type Encoding } from '../../../shared/debezium/index.js';
import { decode, event, struct, typesOf, withSchema } from '../../support/debezium.js';

const exact = (digits: string) => new Decimal(digits);

async function column(wires: unknown[], type?: string, encoding?: Encoding, connector = 'postgresql') {
  const sent = wires.map((a, id) => event('c', { id, a }, { connector }));
  const result = await decode(sent, { columns: type ? { a: type } : {}, encodings: encoding && { a: encoding } });
  const { changes } = result;
  return { ...result, values: changes.map(({ after }) => after?.a), types: changes.map((change) => typesOf(change).a) };
}

test.each<[string, unknown, unknown]>([
  ['decimal(10,2)', '/2o=', exact('-1.50')],
  ['decimal(10,2)', '12.5', exact('12.50')],
  ['decimal(10,2)', 7, exact('7.00')],
  ['decimal(10,2)', 'POSITIVE_INFINITY', exact('Infinity')],
  ['decimal(10,2)', { scale: 1, value: 'AQ==' }, exact('0.10')],
  ['decimal', { scale: 0, value: 'AQ==' }, exact('1')],
  ['date', 20074, '2024-12-17'],
  ['timestamp', 1734458451000, '2024-12-17T18:00:51.000000'],
  ['timestamp', 1734544849000001, '2024-12-18T18:00:49.000001'],
  ['timestamp', 1734544849000000001n, '2024-12-18T18:00:49.000000001'],
  ['timestamp', 9223372036825200000n, 'infinity'],
  ['timestamptz', '2024-12-17T15:23:38.79Z', '2024-12-17T15:23:38.790000Z'],
  ['boolean', 1, true],
  ['double', 3, 3],
  ['long', '9007199254740993', 9007199254740993n],
  ['string', 12, '12'],
  ['binary', '-_8=', Buffer.of(0xfb, 0xff)],
  ['list<date>', [0, null], ['1970-01-01', null]],
  ['map<string,long>', '{"a":1}', { a: 1 }],
])('a column declared as %s is read without a warning (%#)', async (type, wire, value) => {
  expect(await column([wire], type)).toMatchObject({ values: [value], types: [type], warnings: [] });
});

test.each<[string | undefined, Encoding, unknown, unknown]>([
  ['timestamp', 'micros', 1_000_000_000_000, '1970-01-12T13:46:40.000000'],
  ['time', 'nanos', 1, '00:00:00.000000001'],
  ['decimal(10,2)', 'text', '1200', exact('1200.00')],
  ['decimal(10,0)', 'base64', '1234', exact('-2658824')],
  [undefined, 'hex', '00ff', Buffer.of(0, 255)],
  [undefined, 'unsigned', -1, exact('18446744073709551615')],
])('%s with the encoding %s leaves nothing to guess', async (type, encoding, wire, value) => {
  expect(await column([wire], type, encoding)).toMatchObject({ values: [value], warnings: [] });
});

test("a timestamp's unit, once shown, holds for values that do not show it", async () => {
  const { values, warnings } = await column([1734544849000000, -1, 157766400000000], 'timestamp');
  expect(values.slice(1)).toEqual(['1969-12-31T23:59:59.999999', '1975-01-01T00:00:00.000000']);
  expect(warnings).toEqual([]);
});

test('a timestamp column that gains precision is followed', async () => {
  const { values } = await column([1734458451000, 1734458451000001], 'timestamp');
  expect(values).toEqual(['2024-12-17T18:00:51.000000', '2024-12-17T18:00:51.000001']);
});

test.each<[string, unknown, unknown, string]>([
  ['timestamp', 253402214400000, '9999-12-31T00:00:00.000000', 'millis'],
  ['timestamp', 157766400000000, '1975-01-01T00:00:00.000000', 'micros'],
  ['timestamp', 10413792000123457n, '2300-01-01T00:00:00.123457', 'micros'],
  ['time', 64838000, '18:00:38.000000', 'millis'],
  ['time', 64834000000, '18:00:34.000000', 'micros'],
  ['decimal(10,0)', '1234', exact('1234'), 'text'],
])('a guess about a %s is never silent (%#)', async (type, wire, value, encoding) => {
  const warnings = [expect.stringContaining(`encodings: { a: ${encoding} }`)];
  expect(await column([wire, wire], type)).toMatchObject({ values: [value, value], warnings });
});

test("MySQL's times are always microseconds, so they need no guess", async () => {
  expect(await column([5], 'time', undefined, 'mysql')).toMatchObject({ values: ['00:00:00.000005'], warnings: [] });
});

test("Oracle's NUMBER may be declared as any number that holds it", async () => {
  const [whole, half] = [0, 1].map((scale) => ({ scale, value: 'Dw==' }));
  expect(await column([whole, half], 'long')).toMatchObject({ values: [15], errors: [{ kind: 'invalid-value' }] });
  expect((await column([whole, half], 'double')).values).toEqual([15, 1.5]);
});

test('four digits are base64 in a column that has shown base64', async () => {
  expect((await column(['AJY=', '1234'], 'decimal(10,2)')).values).toEqual([exact('1.50'), exact('-26588.24')]);
});

test.each([
  ['decimal(4,2)', '1.234'],
  ['decimal(4,2)', '123.40'],
  ['decimal', 'AJY='],
  ['boolean', 2],
])('a value that %s would cut or misread is a dead letter', async (type, wire) => {
  expect((await column([wire], type)).errors).toMatchObject([{ kind: 'invalid-value' }]);
});

test("a declaration overrides the schema's type", async () => {
  const fields = {
    a: struct({ scale: { type: 'int32' }, value: { type: 'bytes' } }, 'io.debezium.data.VariableScaleDecimal'),
    b: { type: 'int64', name: 'io.debezium.time.Timestamp' },
    c: { type: 'string' },
  };
  const sent = withSchema(event('c', { id: 1, a: { scale: 0, value: 'BQ==' }, b: 1, c: '0.5' }), fields);
  const columns = { a: 'decimal(10,2)', b: 'timestamptz', c: 'decimal(3,2)' };
  const { changes } = await decode([sent], { columns });
  expect(changes[0].after).toEqual({ id: 1, a: exact('5.00'), b: '1970-01-01T00:00:00.001000Z', c: exact('0.50') });
  expect(typesOf(changes[0])).toEqual({ id: 'long', ...columns });
});

test('a column that starts null, is whole and turns fractional ends as a double', async () => {
  const { types, values, changes } = await column([null, 1, exact('2.50'), 3, null]);
  expect(types).toEqual(['unknown', 'long', 'double', 'double', 'double']);
  expect(values).toEqual([null, 1, 2.5, 3, null]);
  expect(changes[2].columns[1].inferred).toBe(true);
  expect(changes[4].columns).toBe(changes[2].columns);
});

test.each<[unknown, unknown, string]>([
  [9007199254740993n, 9007199254740993n, 'long'],
  [2n ** 64n, exact('18446744073709551616'), 'decimal'],
  [exact('0.1234567890123456789012'), exact('0.1234567890123456789012'), 'decimal'],
  [exact('1.5E300'), 1.5e300, 'double'],
  ['12.50', '12.50', 'string'],
  [['a', null], ['a', null], 'list<string>'],
  [[1, 1.5], [1, 1.5], 'list<double>'],
  [[], [], 'list<unknown>'],
  [[[1, 2]], '[[1,2]]', 'json'],
  [{ wkb: 'x', n: 9007199254740993n }, '{"wkb":"x","n":9007199254740993}', 'json'],
])('an undeclared value is kept as it came (%#)', async (wire, value, type) => {
  expect(await column([wire])).toMatchObject({ values: [value], types: [type], warnings: [] });
});

test('only values that look encoded bring a warning, one for each column', async () => {
  const encoded = { price: 'AYag', free: { scale: 0, value: 'AQ==' }, 'ship date': 19439, at: 1679581805000 };
  const ordinary = { name: 'Anne', code: 'AAPL', stock: 19439, order_id: 1679581805000 };
  const { warnings } = await decode([1, 2].map((id) => event('c', { id, ...encoded, ...ordinary })));
  expect(warnings.map((warning) => /columns: .*/.exec(warning)?.[0])).toEqual([
    'columns: { price: "decimal(10,2)" }',
    'columns: { free: decimal }',
    'columns: { "ship date": date }',
    'columns: { at: timestamp }',
  ]);
});

test('the library refuses an unknown type at once', () => {
  expect(() => new DebeziumDecoder({ columns: { a: 'money' } })).toThrow('The type of column a, money, is unknown.');
});
