import { isList, isRow, newRow, type Value } from '../../values/value.js';
import { Mismatch, malformed } from '../faults.js';
import type { Schema } from '../wire/schema.js';
import { formatDate } from './calendar.js';
import { fixedDecimal, UNSIGNED_LONG, VARIABLE_DECIMAL, withScale } from './decimals.js';
import {
  BINARY,
  BOOLEAN,
  bytesOf,
  DOUBLE,
  FLOAT,
  INT,
  int32Of,
  JSON_TEXT,
  LONG,
  listOf,
  mapOf,
  readNullable,
  STRING,
  UUID,
  type ValueReader,
} from './scalars.js';
import { STRUCTURED } from './structured.js';
import { DATE, timeIn, timestampIn } from './temporal.js';

const CONNECT = 'org.apache.kafka.connect.data.';
const DATA = 'io.debezium.data.';
const TIME = 'io.debezium.time.';
// `bit varying` without a limit reports the largest length there is.
const LONGEST_FIXED_BITS = 83_886_080;
// PostgreSQL's scales run from -1000 to 1000, in 11 bits.
const LARGEST_SCALE = 1000;
const SCALE_RANGE = 2048;

const BY_LITERAL: ReadonlyMap<string, ValueReader> = new Map([
  ['boolean', BOOLEAN],
  ['int8', INT],
  ['int16', INT],
  ['int32', INT],
  ['int64', LONG],
  ['float', FLOAT],
  ['float32', FLOAT],
  ['double', DOUBLE],
  ['float64', DOUBLE],
  ['string', STRING],
  ['bytes', BINARY],
]);

/** A logical type that is not here, such as `Enum`, `Year` or `Geometry`, is read as its literal type. */
const BY_NAME: ReadonlyMap<string, ValueReader> = new Map([
  [`${DATA}VariableScaleDecimal`, VARIABLE_DECIMAL],
  [`${DATA}Json`, JSON_TEXT],
  [`${DATA}Uuid`, UUID],
  [`${CONNECT}Date`, DATE],
  [`${CONNECT}Time`, timeIn('millis')],
  [`${CONNECT}Timestamp`, timestampIn('millis', 'timestamp')],
  [`${TIME}Date`, DATE],
  [`${TIME}Time`, timeIn('millis')],
  [`${TIME}MicroTime`, timeIn('micros')],
  [`${TIME}NanoTime`, timeIn('nanos')],
  [`${TIME}Timestamp`, timestampIn('millis', 'timestamp')],
  [`${TIME}MicroTimestamp`, timestampIn('micros', 'timestamp')],
  [`${TIME}NanoTimestamp`, timestampIn('nanos', 'timestamp')],
  [`${TIME}ZonedTimestamp`, timestampIn('micros', 'timestamptz')],
  [`${TIME}IsoDate`, DATE],
  [`${TIME}IsoTime`, timeIn('micros')],
  [`${TIME}IsoTimestamp`, timestampIn('micros', 'timestamp')],
  [`${TIME}StructuredDate`, STRUCTURED.date],
  [`${TIME}StructuredTime`, STRUCTURED.time],
  [`${TIME}StructuredTimestamp`, STRUCTURED.timestamp],
  [`${TIME}StructuredZonedTimestamp`, STRUCTURED.timestamptz],
]);

/** Before 3.4.1 the connector sent Cassandra's own day count, in which 1970 is 2^31. */
export const CASSANDRA_DATE: ValueReader = {
  type: DATE.type,
  read(wire) {
    if (typeof wire === 'string') return DATE.read(wire);
    const days = int32Of(wire);
    return formatDate(Math.abs(days) > 2 ** 30 ? days - Math.sign(days) * 2 ** 31 : days);
  },
};

const CASSANDRA_BY_NAME: ReadonlyMap<string, ValueReader> = new Map([
  [`${TIME}Date`, CASSANDRA_DATE],
  [`${CONNECT}Date`, CASSANDRA_DATE],
  [`${TIME}Timestamp`, timestampIn('millis', 'timestamptz')],
  [`${CONNECT}Timestamp`, timestampIn('millis', 'timestamptz')],
]);

function parameter(schema: Schema, name: string): number | undefined {
  const written = schema.parameters?.[name];
  return written === undefined || written === null ? undefined : int32Of(written);
}

function decimal(schema: Schema): ValueReader {
  const scale = parameter(schema, 'scale') ?? 0;
  const precision = parameter(schema, 'connect.decimal.precision');
  const written = fixedDecimal(scale, precision);
  if (scale <= LARGEST_SCALE || scale >= SCALE_RANGE) return written;
  // The connector reads PostgreSQL's scale without its sign, and pads the values of a numeric(5,-2) to 2,046 places.
  const { type } = fixedDecimal(scale - SCALE_RANGE, precision);
  return { type, read: (wire) => withScale(written.read(wire), 0) };
}

/** Only a connector with `column.propagate.source.type` says so. */
function isUnsigned({ parameters }: Schema): boolean {
  const sourceType = parameters?.['__debezium.source.column.type'];
  return typeof sourceType === 'string' && sourceType.startsWith('BIGINT UNSIGNED');
}

/** Zeros and ones, as the database prints them. The bytes are little-endian. */
function bits(length = 0): ValueReader {
  const width = length > LONGEST_FIXED_BITS ? 1 : Math.max(length, 1);
  const read = (wire: Value): string =>
    BigInt(`0x0${bytesOf(wire).reverse().toString('hex')}`)
      .toString(2)
      .padStart(width, '0');
  return { type: STRING.type, read };
}

function structOf(fields: readonly (readonly [string, ValueReader])[]): ValueReader {
  return {
    type: { kind: 'struct', fields: fields.map(([name, { type }]) => ({ name, type })) },
    read(wire) {
      if (!isRow(wire)) throw new Mismatch('a struct');
      const struct = newRow();
      for (const [name, reader] of fields) struct[name] = readNullable(reader, wire[name]);
      return struct;
    },
  };
}

/** A map whose keys are not text. JSON has each entry as a pair, and Avro as a record. */
function entriesOf(key: ValueReader, value: ValueReader): ValueReader {
  const entry = structOf(Object.entries({ key, value }));
  const read = (wire: Value): Value =>
    entry.read(isList(wire) ? { key: wire[0] ?? null, value: wire[1] ?? null } : wire);
  return listOf({ type: entry.type, read });
}

export function readerOfSchema(schema: Schema, connector: string): ValueReader {
  const { name = '', type, fields, items, keys } = schema;
  const inner = (part: Schema): ValueReader => readerOfSchema(part, connector);
  const logical = (connector === 'cassandra' ? CASSANDRA_BY_NAME.get(name) : undefined) ?? BY_NAME.get(name);
  if (logical) return logical;
  if (name === `${CONNECT}Decimal`) return decimal(schema);
  if (type === 'int64' && isUnsigned(schema)) return UNSIGNED_LONG;
  if (name === `${DATA}Bits` && type === 'bytes') return bits(parameter(schema, 'length'));
  if (fields) return structOf([...fields].map(([field, part]) => [field, inner(part)]));
  if (items && keys) return keys.type === 'string' ? mapOf(inner(items)) : entriesOf(inner(keys), inner(items));
  if (items) return listOf(inner(items));
  const literal = BY_LITERAL.get(type);
  if (!literal) throw malformed('The schema has a type that Kafka Connect does not define.');
  return literal;
}
