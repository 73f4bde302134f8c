import type { KeyRange, RangeBound } from '../change.js';
import { compareValues } from '../values/compare.js';
import type { Row, Value } from '../values/value.js';

/** Cassandra sorts UUIDs by version, and those of version 1 by their time, whose parts are written last first. */
function sortableUuid(uuid: Value): Value {
  if (typeof uuid !== 'string') return uuid;
  const [low, middle, high = '', ...rest] = uuid.split('-');
  return high.startsWith('1') ? [high, middle, low, ...rest].join('') : high.slice(0, 1) + uuid;
}

/** `side` is 1 where keys must lie after the bound, and -1 where they must lie before it. */
function isWithin(key: Row, bound: RangeBound | undefined, side: 1 | -1): boolean {
  if (!bound || bound.parts.length === 0) return true;
  for (const { column, value, descending, timeUuid } of bound.parts) {
    const sortable = timeUuid ? sortableUuid : (same: Value): Value => same;
    const order = compareValues(sortable(key[column] ?? null), sortable(value)) * (descending ? -1 : 1);
    if (order !== 0) return order === side;
  }
  return bound.inclusive;
}

export function rangeCovers({ prefix, start, end }: KeyRange, key: Row): boolean {
  const inPrefix = Object.entries(prefix).every(([column, value]) => compareValues(key[column] ?? null, value) === 0);
  return inPrefix && isWithin(key, start, 1) && isWithin(key, end, -1);
}
