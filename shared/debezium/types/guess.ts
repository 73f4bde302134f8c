import { Decimal, isList, type Value } from '../../values/value.js';
import { VARIABLE_DECIMAL } from './decimals.js';
import { BINARY, BOOLEAN, DOUBLE, fitsLong, JSON_TEXT, LONG, listOf, STRING, type ValueReader } from './scalars.js';

// Java 17 prints some large doubles with one digit more than they need.
const DIGITS_OF_A_JAVA_DOUBLE = 18;

export const UNKNOWN: ValueReader = { type: { kind: 'unknown' }, read: (wire) => wire };

const LISTS = new Map([UNKNOWN, BOOLEAN, LONG, DOUBLE, STRING].map((element) => [element, listOf(element)]));

function significantDigits(text: string): string {
  const digits = text.replace(/e.*|\D/gi, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}

function isDouble({ text }: Decimal): boolean {
  const [number, digits] = [Number(text), significantDigits(text)];
  if (!Number.isFinite(number) || number === 0) return digits === '';
  return digits === significantDigits(String(number)) || (/e/i.test(text) && digits.length <= DIGITS_OF_A_JAVA_DOUBLE);
}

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
  if (wire instanceof Decimal) return isDouble(wire) ? DOUBLE : VARIABLE_DECIMAL;
  if (wire instanceof Uint8Array) return BINARY;
  return isList(wire) ? guessList(wire) : JSON_TEXT;
}
