import { Decimal, type Integer, isRow, type Value } from '../../values/value.js';
import { Mismatch } from '../faults.js';
import { bytesOf, int32Of, integerOf, NOT_FINITE, NUMBER_TEXT, type ValueReader } from './scalars.js';

// PostgreSQL's numeric is the widest there is: 131,072 digits before the point and 16,383 after it.
const MOST_DIGITS = 150_000;
const MOST_BYTES = 64_000;
// The widest that query engines have. The types that state none, such as `money`, need fewer.
const UNSTATED_PRECISION = 38;
const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const SEXTETS = Int8Array.from({ length: 128 }, (_, code) => BASE64.indexOf(String.fromCharCode(code)));
const RANGES = Array.from({ length: 7 }, (_, bytes) => 256 ** bytes);

function checkedScale(scale: number): number {
  if (Math.abs(scale) <= MOST_DIGITS) return scale;
  throw new Mismatch('a decimal that a database can hold');
}

/** Big-endian two's complement. */
function unscaledOf(bytes: Buffer): Integer {
  if (bytes.length === 0 || bytes.length > MOST_BYTES) throw new Mismatch('the bytes of a decimal');
  if (bytes.length <= 6) return bytes.readIntBE(0, bytes.length);
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
}

/** The same for up to six bytes of base64, as nearly all decimals are, without the cost of a Buffer. */
function shortUnscaledOf(base64: string): number | undefined {
  if (base64.length !== 4 && base64.length !== 8) return undefined;
  let length = base64.length;
  while (length > base64.length - 2 && base64[length - 1] === '=') length--;
  let bits = 0;
  for (let index = 0; index < length; index++) {
    const sextet = SEXTETS[base64.charCodeAt(index)] ?? -1;
    if (sextet < 0) return undefined;
    bits = bits * 64 + sextet;
  }
  const unsigned = Math.floor(bits / (1 << ((length * 6) % 8)));
  const range = RANGES[(length * 6) >> 3] ?? 0;
  return unsigned * 2 >= range ? unsigned - range : unsigned;
}

export function decimalOfBytes(wire: Value | undefined, scale: number): Decimal {
  const unscaled = (typeof wire === 'string' ? shortUnscaledOf(wire) : undefined) ?? unscaledOf(bytesOf(wire));
  return Decimal.fromUnscaled(unscaled, checkedScale(scale));
}

/** From digits with or without an exponent, or one of the words for NaN and infinity. */
function decimalOfText(text: string): Decimal {
  if (NOT_FINITE.has(text)) return new Decimal(String(NOT_FINITE.get(text)));
  const parts = text.length <= MOST_DIGITS ? NUMBER_TEXT.exec(text) : null;
  if (!parts) throw new Mismatch('a decimal');
  const [, sign, whole, fraction = '', exponent = '0'] = parts;
  return Decimal.fromUnscaled(BigInt(`${sign}${whole}${fraction}`), checkedScale(fraction.length - Number(exponent)));
}

export function isNumeric(wire: Value | undefined): wire is number | bigint | Decimal {
  return typeof wire === 'number' || typeof wire === 'bigint' || wire instanceof Decimal;
}

/** Adds or removes zeros at the end. It never rounds. */
export function withScale(decimal: Decimal, scale: number): Decimal {
  const parts = decimal.toUnscaled();
  if (!parts || parts.scale === scale) return decimal;
  const factor = 10n ** BigInt(Math.abs(scale - parts.scale));
  if (parts.scale < scale) return Decimal.fromUnscaled(parts.unscaled * factor, scale);
  if (parts.unscaled % factor === 0n) return Decimal.fromUnscaled(parts.unscaled / factor, scale);
  throw new Mismatch(`a decimal with at most ${scale} digits after the point`);
}

interface DecimalReader extends ValueReader {
  read(wire: Value): Decimal;
}

/** Connect's `Decimal`: bytes, or a JSON number when the converter has `decimal.format=NUMERIC`. */
export function fixedDecimal(scale: number, precision: number | undefined): DecimalReader {
  // Oracle rounds to hundreds with a scale of -2, and allows a scale above the precision. Iceberg has neither.
  const kept = Math.max(checkedScale(scale), 0);
  const digits = precision === undefined ? UNSTATED_PRECISION : precision + kept - scale;
  return {
    type: { kind: 'decimal', precision: Math.max(digits, kept), scale: kept },
    read: (wire) => (isNumeric(wire) ? withScale(decimalOfText(String(wire)), kept) : decimalOfBytes(wire, scale)),
  };
}

/** `VariableScaleDecimal`, or any number as it is written. */
export const VARIABLE_DECIMAL: DecimalReader = {
  type: { kind: 'decimal' },
  read(wire: Value): Decimal {
    if (isRow(wire)) return decimalOfBytes(wire.value, int32Of(wire.scale));
    if (isNumeric(wire) || typeof wire === 'string') return decimalOfText(String(wire));
    throw new Mismatch('a decimal');
  },
};

/** MySQL's `BIGINT UNSIGNED`, whose upper half the connector sends as negative numbers. */
export const UNSIGNED_LONG: DecimalReader = {
  type: { kind: 'decimal', precision: 20, scale: 0 },
  read: (wire) => Decimal.fromUnscaled(BigInt.asUintN(64, BigInt(integerOf(wire))), 0),
};
