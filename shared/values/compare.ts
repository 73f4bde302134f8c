import { valueToJson, valueToText } from './text.js';
import { Decimal, isList, isRow, type Value } from './value.js';

function sign(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

function isNumber(value: Value): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

function compareDecimals(a: Decimal, b: Decimal): number {
  const [left, right] = [a.toUnscaled(), b.toUnscaled()];
  if (!left || !right) return sign(Number(a.text), Number(b.text));
  return sign(left.unscaled * 10n ** BigInt(right.scale), right.unscaled * 10n ** BigInt(left.scale));
}

/** Orders text by code point, as UTF-8 bytes sort. JavaScript's `<` differs above U+FFFF. */
export function compareText(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let index = 0; index < length; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return sign(a.codePointAt(index) ?? 0, b.codePointAt(index) ?? 0);
  }
  return sign(a.length, b.length);
}

/** Orders two values of one column: null first, numbers by size, all else by its text. */
export function compareValues(a: Value, b: Value): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (isNumber(a) && isNumber(b)) return sign(a, b);
  if (a instanceof Decimal && b instanceof Decimal) return compareDecimals(a, b);
  return compareText(valueToText(a), valueToText(b));
}

export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (isList(a) && isList(b)) return a.length === b.length && a.every((item, index) => sameValue(item, b[index]));
  if (isRow(a) && isRow(b)) {
    const names = Object.keys(a);
    return names.length === Object.keys(b).length && names.every((name) => sameValue(a[name], b[name]));
  }
  return valueToJson(a) === valueToJson(b);
}
