import { Decimal, type Integer, toInteger, type Value } from '../../../shared/values/value.js';

const SAFE_DIGITS = 15;
const PLAIN_DECIMAL = /^-?\d+(?:\.\d+)?$/;

export function isNumeric(value: Value): value is number | bigint | Decimal {
  return typeof value === 'number' || typeof value === 'bigint' || value instanceof Decimal;
}

/** For a short decimal that is written at its column's scale, as nearly all are. NaN for any other. */
function digitsOf(text: string, scale: number): number {
  const [start, point] = [text[0] === '-' ? 1 : 0, scale > 0 ? text.length - scale - 1 : -1];
  if (text.length > SAFE_DIGITS || text.length === start || (scale > 0 && (point <= start || text[point] !== '.')))
    return Number.NaN;
  let digits = 0;
  for (let at = start; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (at !== point) digits = digit >= 0 && digit <= 9 ? digits * 10 + digit : Number.NaN;
  }
  return start === 1 ? -digits : digits;
}

/** The digits of a decimal column. Undefined when the number does not fit without rounding. */
export function unscaledOf(value: Value, precision: number, scale: number): Integer | undefined {
  const text = isNumeric(value) ? value.toString() : '';
  const short = text.length <= precision ? digitsOf(text, scale) : Number.NaN;
  if (!Number.isNaN(short)) return short;
  if (!PLAIN_DECIMAL.test(text)) return undefined;
  const point = text.indexOf('.');
  const fraction = point < 0 ? '' : text.slice(point + 1);
  if (fraction.length > scale && /[1-9]/.test(fraction.slice(scale))) return undefined;
  const digits = (point < 0 ? text : text.slice(0, point)) + fraction.slice(0, scale).padEnd(scale, '0');
  const unscaled = digits.length <= SAFE_DIGITS ? Number(digits) : toInteger(BigInt(digits));
  const fits = digits.length <= precision || String(unscaled).replace('-', '').length <= precision;
  return fits ? unscaled : undefined;
}

/** The number with the fewest digits that a 32-bit float stands for: 0.1, not 0.10000000149011612. */
export function shortestFloat(float: number): number {
  for (let digits = 6; digits <= 9 && float !== 0; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

/** Reads a little-endian two's complement integer of several 32-bit words. */
export function integerAt(words: Int32Array, start: number, count: number): Integer {
  const high = words[start + 1] as number;
  const sign = high >> 31;
  const isShort = count === 2 || (words[start + 2] === sign && words[start + 3] === sign);
  const value = high * 2 ** 32 + ((words[start] as number) >>> 0);
  if (isShort && Number.isSafeInteger(value)) return value;
  let big = 0n;
  for (let word = count - 1; word >= 0; word--) big = (big << 32n) | BigInt((words[start + word] as number) >>> 0);
  return toInteger(BigInt.asIntN(count * 32, big));
}

export function setInteger(words: Int32Array, start: number, count: number, value: Integer): void {
  if (typeof value === 'bigint') {
    for (let word = 0; word < count; word++)
      words[start + word] = Number(BigInt.asIntN(32, value >> BigInt(word * 32)));
    return;
  }
  words[start] = value;
  if (count > 1) words[start + 1] = Math.floor(value / 2 ** 32);
  for (let word = 2; word < count; word++) words[start + word] = value < 0 ? -1 : 0;
}

/** Any Arrow value buffer as 32-bit words. */
export function wordsOf(values: ArrayBufferView): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.byteLength >> 2);
}
