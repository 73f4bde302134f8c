import { valueToJson } from '../../values/text.js';
import { Decimal, isList, isRow, mapRow, type Row, type Value } from '../../values/value.js';
import { VARIABLE_DECIMAL } from '../types/decimals.js';
import { guessReader } from '../types/guess.js';
import { BINARY, DOUBLE, int64Of, STRING, stringOf, UUID, type ValueReader } from '../types/scalars.js';
import { timestampIn } from '../types/temporal.js';
import { tryParseJson } from '../wire/json.js';

const INSTANT = timestampIn('millis', 'timestamptz');
const UUID_SUBTYPE = '04';

function binary(base64: Value | undefined, subType: Value | undefined): Row {
  const type = stringOf(subType).toLowerCase().padStart(2, '0');
  const bytes = BINARY.read(base64 ?? null) as Buffer;
  if (type === UUID_SUBTYPE && bytes.length === 16) return { $uuid: UUID.read(bytes) };
  return { $binary: { base64: bytes.toString('base64'), subType: type } };
}

/** Undefined for an object that wraps no typed value. */
function relaxedWrapper(wire: Row): Value | undefined {
  const { $numberLong, $numberInt, $numberDouble, $date, $binary, $regex } = wire;
  const integer = $numberLong ?? $numberInt;
  if (integer !== undefined) return int64Of(integer);
  if (typeof $numberDouble === 'string') return double($numberDouble);
  if ($date !== undefined) return { $date: stringOf(INSTANT.read(relaxed($date))).replace(/(\.000)?000Z$/, 'Z') };
  if (isRow($binary)) return binary($binary.base64, $binary.subType);
  if ($binary !== undefined) return binary($binary, wire.$type);
  if (typeof $regex === 'string') return { $regularExpression: { pattern: $regex, options: wire.$options ?? '' } };
  return undefined;
}

/** Written with a point even when whole, as the other dialects write it. JSON has no NaN, so that stays wrapped. */
function double(text: string): Value {
  const number = Number(DOUBLE.read(text));
  if (!Number.isFinite(number)) return { $numberDouble: String(number) };
  if (!Number.isInteger(number)) return number;
  return new Decimal(Number.isSafeInteger(number) ? number.toFixed(1) : number.toExponential());
}

/** Any dialect of extended JSON as version 2 relaxed, so that one value has one spelling. */
export function relaxed(wire: Value): Value {
  if (isList(wire)) return wire.map(relaxed);
  return isRow(wire) ? (relaxedWrapper(wire) ?? mapRow(wire, relaxed)) : wire;
}

function unwrapping(member: string, { type, read }: ValueReader): [string, ValueReader] {
  return [member, { type, read: (wire) => read((wire as Row)[member] ?? null) }];
}

const WRAPPED: ReadonlyMap<string, ValueReader> = new Map([
  unwrapping('$oid', STRING),
  unwrapping('$date', INSTANT),
  unwrapping('$numberDecimal', VARIABLE_DECIMAL),
  unwrapping('$numberDouble', DOUBLE),
  unwrapping('$uuid', UUID),
  unwrapping('$binary', { type: BINARY.type, read: (wire) => BINARY.read((wire as Row).base64 ?? null) }),
]);

const NESTED: ValueReader = { type: { kind: 'json' }, read: valueToJson };

/** The reader of a top-level field in relaxed form. */
export function guessFieldReader(wire: Value): ValueReader {
  if (isList(wire)) return NESTED;
  if (!isRow(wire)) return guessReader(wire);
  const [first = '', second] = Object.keys(wire);
  return (second === undefined ? WRAPPED.get(first) : undefined) ?? NESTED;
}

const OBJECT_ID = /^[\da-f]{24}$/;

/** MongoDB takes 42, 42.0 and the decimal 42.00 for one id. */
function withPlainNumbers(id: Value): Value {
  if (isList(id)) return id.map(withPlainNumbers);
  const number = isRow(id) ? id.$numberDecimal : id instanceof Decimal ? id : undefined;
  if (number === undefined) return isRow(id) ? mapRow(id, withPlainNumbers) : id;
  const { text } = VARIABLE_DECIMAL.read(number);
  let end = text.length;
  if (text.includes('.')) while (text[end - 1] === '0') end--;
  return new Decimal(text.slice(0, text[end - 1] === '.' ? end - 1 : end));
}

/**
 * One text for each `_id`, and another for every other: an ObjectId's hex, a string as it is, and all else as JSON.
 * A string that would read as one of the others, such as "42", is JSON too, so it keeps its quotes.
 */
export function idText(id: Value): string {
  if (isRow(id) && typeof id.$oid === 'string') return id.$oid.toLowerCase();
  if (typeof id !== 'string') return valueToJson(withPlainNumbers(id));
  const readsAsOther =
    OBJECT_ID.test(id) || (/^(?:["[{\d-]|true|false|null)/.test(id) && tryParseJson(id) !== undefined);
  return readsAsOther ? JSON.stringify(id) : id;
}
