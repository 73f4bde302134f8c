import type { KeyRange, Position } from '../change.js';
import type { Integer, Row } from '../values/value.js';

/** Write times of a row whose columns merge one by one. */
export interface CellTimes {
  /** The newest write of each column, nulls included. */
  readonly written: Readonly<Record<string, Integer>>;
  /** The newest insert. It keeps a row alive whose other columns are all null. */
  readonly insertedAt?: Integer;
  readonly deletedAt?: Integer;
}

/**
 * All that is known of one key. It is plain data for `toStored`. An ordinary live row has `key`, `values` and one
 * position in `seen`; the rest is rare.
 */
export interface RowState {
  readonly key: Row;
  /** Null when the row is deleted, or has not appeared yet. */
  readonly values: Row | null;
  /** The last applied change first, then the last of each other partition or earlier life of the topic. */
  readonly seen: readonly Position[];
  readonly cells?: CellTimes;
  /** Key changes onto this key that still lack one of their halves. */
  readonly moves?: readonly Move[];
}

/**
 * The insert of a key change lacks unchanged large values, which only the old key has. The delete and the insert can
 * come in either order, through different partitions, so the first leaves this behind for the second.
 */
export interface Move {
  /** Pairs the halves. */
  readonly link: string;
  /** The delete came first, and these were the old key's values. */
  readonly values?: Row;
  /** No more values are on their way to the old key. */
  readonly complete?: boolean;
  /** The insert has come, and these columns wait for their final values. */
  readonly waiting?: readonly string[];
  /** The row moved on while it waited, so late values are passed along. */
  readonly movedTo?: { readonly link: string; readonly key: Row };
}

/** A delete of many rows. It is remembered, since older changes to those rows can still arrive. */
export interface Sweep {
  readonly position: Position;
  /** Absent for a truncate. */
  readonly range?: KeyRange;
  readonly writeTime?: Integer;
}
