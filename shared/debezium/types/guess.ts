import { isDouble } from '../../values/json.js';
import { Decimal, isList, type Value } from '../../values/value.js';
import { VARIABLE_DECIMAL } from './decimals.js';
import { BINARY, BOOLEAN, DOUBLE, fitsLong, JSON_TEXT, LONG, listOf, STRING, type ValueReader } from './scalars.js';

export const UNKNOWN: ValueReader = { type: { kind: 'unknown' }, read: (wire) => wire };

const LISTS = new Map([UNKNOWN, BOOLEAN, LONG, DOUBLE, STRING].map((element) => [element, listOf(element)]));

function guessList(items: readonly Value[]): ValueReader {
  const elements = new Set(items.filter((item) => item !== null).map(guessReader));
  if (elements.has(DOUBLE) && !items.some((item) => typeof item === 'bigint')) elements.delete(LONG);
  const [element = UNKNOWN] = elements;
  return (elements.size <= 1 ? LISTS.get(element) : undefined) ?? JSON_TEXT;
}

/** The narrowest type that keeps a JSON value as it came. Objects and mixed lists become JSON text. */
export function guessReader(wire: Value): ValueReader {
  if (typeof wire === 'string') return STRING;
  if (typeof wire === 'number') return Number.isSafeInteger(wire) ? LONG : DOUBLE;
  if (typeof wire === 'boolean') return BOOLEAN;
  if (typeof wire === 'bigint') return fitsLong(wire) ? LONG : VARIABLE_DECIMAL;
  if (wire instanceof Decimal) return isDouble(wire.text) ? DOUBLE : VARIABLE_DECIMAL;
  if (wire instanceof Uint8Array) return BINARY;
  return isList(wire) ? guessList(wire) : JSON_TEXT;
}
