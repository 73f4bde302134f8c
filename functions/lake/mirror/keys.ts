import { compareText, compareValues } from '../../../shared/values/compare.js';
import { valueToText } from '../../../shared/values/text.js';
import { Decimal, newRow, type Row, type Value } from '../../../shared/values/value.js';
import type { Layout } from '../columns/layout.js';
import { isNumeric } from '../parquet/numbers.js';

/** The values of a key, in the table's key order. */
export type Key = readonly Value[];

export interface Keyed {
  readonly key: Key;
}

export function keyOf(row: Row, layout: Layout): Key {
  return (layout.key ?? []).map((name) => row[name] ?? null);
}

export function rowOfKey(key: Key, layout: Layout): Row {
  const row = newRow();
  for (const [at, name] of (layout.key ?? []).entries()) row[name] = key[at] ?? null;
  return row;
}

function rankOf(value: Value): number {
  if (value === null) return 0;
  if (typeof value === 'boolean') return 1;
  return isNumeric(value) && !Number.isNaN(Number(value)) ? 2 : 3;
}

/** The order depends on the values alone, so it outlasts any change of a key column's type. */
function compareParts(a: Value, b: Value): number {
  if (typeof a === 'number' && typeof b === 'number' && !Number.isNaN(a - b)) return a - b;
  if (typeof a === 'string' && typeof b === 'string') return a === b ? 0 : compareText(a, b);
  const rank = rankOf(a);
  if (rank !== rankOf(b)) return rank - rankOf(b);
  if (rank !== 2) return compareText(valueToText(a), valueToText(b));
  if (!(a instanceof Decimal || b instanceof Decimal)) return compareValues(a, b);
  return compareValues(new Decimal(String(a)), new Decimal(String(b)));
}

/** A shorter key is a prefix, and equals every key that starts with it. */
export function compareKeys(a: Key, b: Key): number {
  for (let at = 0; at < a.length && at < b.length; at++) {
    const order = compareParts(a[at] as Value, b[at] as Value);
    if (order !== 0) return order;
  }
  return 0;
}

export function byKey(a: Keyed, b: Keyed): number {
  return compareKeys(a.key, b.key);
}

/** The first index from `start` on whose key is not below `key`. It looks near `start` first. */
export function seek(keyAt: (index: number) => Key, length: number, key: Key, start = 0): number {
  let [low, high] = [start, start];
  for (let step = 1; high < length && compareKeys(keyAt(high), key) < 0; step *= 2) {
    low = high + 1;
    high = Math.min(length, high + step);
  }
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareKeys(keyAt(middle), key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
