import type { KeyRange, RangeBound } from '../change.js';
import { compareValues } from '../values/compare.js';
import type { Row } from '../values/value.js';

/** `side` is 1 where keys must lie after the bound, and -1 where they must lie before it. */
function isWithin(key: Row, bound: RangeBound | undefined, side: 1 | -1): boolean {
  if (!bound || bound.parts.length === 0) return true;
  for (const { column, value, descending } of bound.parts) {
    const order = compareValues(key[column] ?? null, value) * (descending ? -1 : 1);
    if (order !== 0) return order === side;
  }
  return bound.inclusive;
}

export function rangeCovers({ prefix, start, end }: KeyRange, key: Row): boolean {
  const inPrefix = Object.entries(prefix).every(([column, value]) => compareValues(key[column] ?? null, value) === 0);
  return inPrefix && isWithin(key, start, 1) && isWithin(key, end, -1);
}
