import type { DocumentEdit, KeyRange, Operation } from '../../change.js';
import type { Column } from '../../values/column-type.js';
import type { Integer, MutableRow, Row } from '../../values/value.js';
import type { RowEvent } from '../events/event.js';
import { isSnapshot } from '../events/source.js';
import { malformed } from '../faults.js';
import type { TypedRow } from '../rows/row-reader.js';
import type { Message } from '../wire/message.js';
import type { Schema } from '../wire/schema.js';

/** What a connector makes of an event. Choosing the key turns it into a change. */
export interface Draft {
  readonly op: Operation;
  readonly before: Row | null;
  readonly after: MutableRow | null;
  readonly missing: readonly string[];
  readonly columns: readonly Column[];
  readonly allColumns: boolean;
  /** The key that the event itself holds, which then stands in for the record's. */
  readonly key?: TypedRow;
  /** An old row of which only the source's own key columns are real. */
  readonly padded?: Row;
  readonly edits?: readonly DocumentEdit[];
  readonly writeTime?: Integer;
  readonly range?: KeyRange;
}

/** One family of connectors, reading one table. */
export interface Connector {
  /** Undefined for a key that does not name its columns. `rowSchema` types a key that has no schema of its own. */
  readKey(key: Message, rowSchema?: Schema): TypedRow | undefined;
  /** `key` is the record's, and `keyColumns` are the configured ones. */
  readEvent(event: RowEvent, key: Row | undefined, keyColumns: readonly string[] | undefined): Draft;
}

const OPERATIONS: ReadonlyMap<string, Operation> = new Map([
  ['c', 'insert'],
  ['i', 'insert'],
  ['u', 'update'],
  ['d', 'delete'],
  ['r', 'snapshot'],
  ['t', 'truncate'],
]);

export function operationOf({ op, source }: RowEvent): Operation {
  const operation = OPERATIONS.get(op);
  if (!operation) throw malformed("The event's op is none of c, u, d, r, t and m.");
  return operation === 'insert' && isSnapshot(source) ? 'snapshot' : operation;
}

export function lacksRow(op: Operation): Error {
  return malformed(`The event is ${op === 'snapshot' ? 'a snapshot row' : `an ${op}`}, but its "after" holds no row.`);
}
