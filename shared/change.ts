import type { SourceRecord } from './record.js';
import type { Column } from './values/column-type.js';
import type { Integer, Row, Value } from './values/value.js';

export type Operation = 'insert' | 'update' | 'delete' | 'snapshot' | 'truncate';

/** Where a change stands in the database's own log. */
export interface SourcePosition {
  readonly connector: string;
  /** Compared item by item; an item that is null on either side is passed over. Empty when unknown. */
  readonly order: readonly (Integer | null)[];
  /** The database's clock, in microseconds since 1970. */
  readonly time: Integer | null;
}

export interface Position {
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
  readonly timestamp: number | null;
  readonly source: SourcePosition | null;
}

/** An edit to a stored document. `path[0]` is a column; deeper steps lead into that column's JSON text. */
export type DocumentEdit =
  | { readonly kind: 'set'; readonly path: readonly string[]; readonly json: string }
  | { readonly kind: 'remove'; readonly path: readonly string[] }
  | { readonly kind: 'resize'; readonly path: readonly string[]; readonly size: number };

/** One end of a range, in storage order. It may name only the leading columns; naming none leaves the end open. */
export interface RangeBound {
  readonly inclusive: boolean;
  readonly parts: readonly {
    readonly column: string;
    readonly value: Value;
    readonly descending: boolean;
    /** The column holds version-1 UUIDs, which sort by the time in them. */
    readonly timeUuid?: boolean;
  }[];
}

/** Every row whose key holds the `prefix` values and lies between the bounds. */
export interface KeyRange {
  /** Leading key columns, in key order. */
  readonly prefix: Row;
  readonly start?: RangeBound;
  readonly end?: RangeBound;
}

/** The part of a change that decides what rows hold. `shared/rows/fold.ts` gives it its meaning. */
export interface RowChange {
  readonly op: Operation;
  /** Columns in the source's key order. Null for a truncate, a range delete and a table without a key. */
  readonly key: Row | null;
  /** The old row, only where the source really sent it: never a key padded with made-up values. */
  readonly before: Row | null;
  /** The new row, key columns included. Null for a delete or truncate. */
  readonly after: Row | null;
  /** Columns left out of `after` because they did not change. The stored values stand. */
  readonly missing: readonly string[];
  readonly position: Position;
  /** A delete known from a null value alone. One that follows its delete is no second change. */
  readonly tombstone?: boolean;
  /** Present, even if empty, when `after` holds only the changed columns of a document. Applied after them. */
  readonly edits?: readonly DocumentEdit[];
  /** Present when columns merge one by one by this time, in any arrival order. `after` holds the written ones. */
  readonly writeTime?: Integer;
  /** On a delete that covers many rows. */
  readonly range?: KeyRange;
  /** On the insert half of a key change. */
  readonly previousKey?: Row;
  /** On the delete half of a key change. */
  readonly nextKey?: Row;
  /** On a delete that may be half of a key change, where the transport does not say. The old key keeps its values. */
  readonly mayMove?: boolean;
  /** A dead letter being replayed. Later offsets have been consumed since, and this one may not have been. */
  readonly replayed?: boolean;
}

/** One change to one table, with exact and typed values. No knowledge of connectors or wire forms gets past it. */
export interface Change extends RowChange {
  /** The config's name for the table. */
  readonly table: string;
  /** The columns this change knows of, missing ones included. Changes of one shape share the same array. */
  readonly columns: readonly Column[];
  /** True when `columns` lists all the table has, so that an absent column was dropped. */
  readonly allColumns: boolean;
  readonly record: SourceRecord;
}
