import type { Column } from '../../values/column-type.js';
import type { Value } from '../../values/value.js';
import { Mismatch } from '../faults.js';
import { parseDate, parseTime, parseTimestamp } from '../types/calendar.js';
import { VARIABLE_DECIMAL } from '../types/decimals.js';
import { bytesOfHex, DOUBLE, integerOf, stringOf, UUID } from '../types/scalars.js';
import { DATE, timeIn, timestampIn } from '../types/temporal.js';

type BoundReader = (text: string, kind: Column['type']['kind']) => Value;

const isCount = (text: string): boolean => /^-?\d+$/.test(text);

function number(text: string, kind: string): Value {
  if (kind === 'string') throw new Mismatch('comparable, since the connector sends this number as text');
  if (kind === 'decimal') return VARIABLE_DECIMAL.read(text);
  return isCount(text) ? integerOf(text) : DOUBLE.read(text);
}

function timestamp(text: string, kind: string): Value {
  const [seconds, nanos] = isCount(text) ? [0, Number(text) * 1e6] : parseTimestamp(text);
  const millis = seconds * 1000 + Math.round(nanos / 1e6);
  return kind === 'timestamp' || kind === 'timestamptz' ? timestampIn('millis', kind).read(millis) : millis;
}

function date(text: string, kind: string): Value {
  const days = isCount(text) ? Number(text) : parseDate(text);
  return kind === 'date' ? DATE.read(days) : days;
}

function time(text: string, kind: string): Value {
  const [seconds, nanos] = isCount(text) ? [0, Number(text)] : parseTime(text);
  return kind === 'time' ? timeIn('nanos').read(seconds * 1e9 + nanos) : seconds * 1e9 + nanos;
}

function blob(text: string, kind: string): Value {
  if (kind !== 'binary') throw new Mismatch('comparable until the column is declared as binary');
  return bytesOfHex(text.replace(/^0x/, ''));
}

const READERS: readonly (readonly [RegExp, BoundReader])[] = [
  [/^(UTF8|Ascii)$/, (text) => text],
  [/^(Byte|Short|Int32|Long|Integer|Float|Double|Decimal)$/, number],
  [/^Boolean$/, (text) => text === 'true'],
  [/^(Timestamp|Date)$/, timestamp],
  [/^SimpleDate$/, date],
  [/^Time$/, time],
  [/^(Time)?UUID$/, UUID.read],
  [/^Bytes$/, blob],
];

/**
 * A bound's value is text, whatever its type. This gives it the form that the column has in keys, so that the two
 * compare. `type` is Cassandra's class name.
 */
export function boundValue(wire: Value | undefined, type: string, column: Column | undefined): Value {
  const [, name = ''] = /^(?:[\w.]*ReversedType\()?(?:\w+\.)*(\w+)Type\)?$/.exec(type) ?? [];
  const read = READERS.find(([pattern]) => pattern.test(name))?.[1];
  if (!read) throw new Mismatch('of a type whose order is known, so the range delete cannot be applied');
  return read(stringOf(wire), column?.type.kind ?? 'unknown');
}
