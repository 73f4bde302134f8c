import type { Change } from '../../../shared/change.js';
import { digestOf } from '../../../shared/digest.js';
import { toStored } from '../../../shared/values/stored.js';
import { mapRow, newRow, type Row, type Value } from '../../../shared/values/value.js';

const LONGEST_KEPT = 64;

function shrinkValue(value: Value): Value {
  if (value === null || (typeof value !== 'string' && typeof value !== 'object')) return value;
  const text = typeof value === 'string' ? value : toStored(value);
  return text.length > LONGEST_KEPT ? digestOf(text) : value;
}

/** Swaps each long value that no template or filter reads for its digest, which still tells when it changes. */
export function shrink(change: Change, read: ReadonlySet<string>): Change {
  const { key, before, after, edits, position } = change;
  // Between cells of one write time the greater value wins, and digests do not keep that order.
  if (!key || change.writeTime !== undefined) return change;
  const isNeeded = (column: string): boolean => read.has(column) || Object.hasOwn(key, column);
  const shrinkRow = (row: Row): Row => mapRow(row, (value, column) => (isNeeded(column) ? value : shrinkValue(value)));

  // A digest cannot be edited, so an edit gives the column a value that it never had.
  const edited = newRow();
  for (const {
    path: [column = ''],
  } of edits ?? []) {
    if (!isNeeded(column)) edited[column] = digestOf(toStored(position));
  }
  return {
    ...change,
    before: before && shrinkRow(before),
    after: after && newRow(shrinkRow(after), edited),
    edits: edits?.filter(({ path: [column = ''] }) => isNeeded(column)),
  };
}
