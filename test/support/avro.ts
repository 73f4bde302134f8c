import avsc from 'avsc';

const exactLong = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer(long: bigint | number) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(long));
    return bytes;
  },
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (long: unknown) => typeof long === 'bigint' || Number.isInteger(long),
  compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
});

/** Encodes with another implementation than the one under test. */
export function encodeAvro(schema: unknown, value: unknown): Buffer {
  return avsc.Type.forSchema(schema as avsc.Schema, { registry: { long: exactLong } }).toBuffer(value);
}

export function idBytes(id: number, width = 4) {
  return Buffer.from(id.toString(16).padStart(width * 2, '0'), 'hex');
}

export function framed(id: number, body: Buffer, width = 4) {
  return Buffer.concat([Buffer.of(0), idBytes(id, width), body]);
}

const optional = (name: string, type: unknown) => ({ name, type: ['null', type], default: null });
const record = (name: string, fields: object[]) => ({ type: 'record', name, namespace: 'shop.public.items', fields });
const ID = { name: 'id', type: 'long' };

// Schemas as Confluent's converter writes them for a PostgreSQL table.
export const KEY_SCHEMA = record('Key', [ID]);

export const ROW_SCHEMA = record('Value', [
  ID,
  optional('price', {
    type: 'bytes',
    logicalType: 'decimal',
    precision: 10,
    scale: 2,
    'connect.name': 'org.apache.kafka.connect.data.Decimal',
    'connect.parameters': { scale: '2', 'connect.decimal.precision': '10' },
  }),
  optional('at', { type: 'long', 'connect.name': 'io.debezium.time.MicroTimestamp' }),
  optional('weight', 'float'),
  optional('tags', { type: 'array', items: ['null', 'string'] }),
  { name: 'stock', type: [{ type: 'int', 'connect.type': 'int16', 'connect.default': 5 }, 'null'], default: 5 },
]);

/** `row` is the row's schema, or its name where that is registered on its own. */
export function envelopeSchema(row: unknown = ROW_SCHEMA) {
  const source = record('Source', [{ name: 'connector', type: 'string' }, optional('lsn', 'long')]);
  const fields = [optional('before', row), optional('after', 'Value'), { name: 'source', type: source }];
  return {
    ...record('Envelope', [...fields, { name: 'op', type: 'string' }]),
    'connect.name': 'shop.public.items.Envelope',
  };
}

const ROW = {
  id: 9007199254740993n,
  price: Buffer.of(0xff, 0x6a),
  at: -1,
  weight: 3.14,
  tags: ['é', null],
  stock: null,
};

export const KEY_BYTES = encodeAvro(KEY_SCHEMA, { id: ROW.id });
export const INSERT_BYTES = encodeAvro(envelopeSchema(), {
  after: ROW,
  source: { connector: 'postgresql', lsn: 7 },
  op: 'c',
});
export const DECODED_ROW = { ...ROW, price: { text: '-1.50' }, at: '1969-12-31T23:59:59.999999' };
