import type { Change, SourcePosition } from '../change.js';
import { sameValue } from '../values/compare.js';
import type { Integer, Row } from '../values/value.js';
import { BoundedMap } from './bounded-map.js';
import type { Notify } from './faults.js';

const DELETES_KEPT = 256;
const LINKED_CONNECTORS = new Set(['postgresql', 'mysql', 'mariadb', 'sqlserver', 'oracle']);
/** Those whose inserts can hold placeholders. */
const INHERITING_CONNECTORS = new Set<string | undefined>(['postgresql', 'oracle']);
const UNLINKED_NOTICE =
  'A row changed its key, and its unchanged large values cannot be traced to the old key. They are unknown until they next change. Use a transport that keeps headers, or REPLICA IDENTITY FULL.';

export type OpenChange = { -readonly [Member in keyof Change]: Change[Member] };

interface Removal {
  readonly key: Row;
  readonly source: SourcePosition;
  /** Absent once its batch has been handed over. */
  change: OpenChange | undefined;
}

/** The part of the position that differs most from one change to the next. */
function markOf({ connector, order }: SourcePosition): Integer | undefined {
  return LINKED_CONNECTORS.has(connector) ? (order[connector === 'oracle' ? 2 : 1] ?? undefined) : undefined;
}

function areHalves({ key, source: { connector, order } }: Removal, insert: Change): boolean {
  // Oracle's changes often share a position, so there the placeholders must show it too.
  if (sameValue(key, insert.key) || (connector === 'oracle' && insert.missing.length === 0)) return false;
  // SQL Server numbers the two halves 1 and 2.
  const compared = connector === 'sqlserver' ? order.slice(0, 2) : order;
  return compared.every((item, index) => item === insert.position.source?.order[index]);
}

/** Files of bare values have no timestamps, and Debezium Server's events no keys. Kafka would have sent headers. */
function cannotHaveHeaders({ record }: Change): boolean {
  return record.headers.length === 0 && (record.timestamp === null || record.key === null);
}

/**
 * Pairs the delete and the insert of a key change where no header does: the two share one source position. The insert
 * may be earlier in the batch, having come through another partition, or in the next batch.
 */
export class KeyChanges {
  private readonly earlier = new BoundedMap<Integer, Removal>(DELETES_KEPT);

  constructor(private readonly notify: Notify) {}

  link(changes: readonly OpenChange[]): void {
    const removals = new Map<Integer, Removal>();
    const lastOfPartition = new Map<number, OpenChange>();
    for (const change of changes) {
      const { op, key, nextKey, position } = change;
      if (!change.tombstone) lastOfPartition.set(position.partition, change);
      if (op !== 'delete' || !key || nextKey || !position.source) continue;
      const mark = markOf(position.source);
      if (mark !== undefined) removals.set(mark, { key, source: position.source, change });
    }
    for (const change of changes) if (change.op === 'insert' && !change.previousKey) this.linkInsert(change, removals);
    for (const last of lastOfPartition.values()) {
      const isLoneDelete = last.op === 'delete' && last.key !== null && !last.nextKey;
      if (isLoneDelete && INHERITING_CONNECTORS.has(last.position.source?.connector) && cannotHaveHeaders(last)) {
        last.mayMove = true;
      }
    }
    for (const [mark, removal] of removals) {
      removal.change = undefined;
      this.earlier.set(mark, removal);
    }
  }

  private linkInsert(insert: OpenChange, removals: ReadonlyMap<Integer, Removal>): void {
    const { key, position } = insert;
    if (!key || !position.source) return;
    const mark = markOf(position.source);
    const removal = mark === undefined ? undefined : (removals.get(mark) ?? this.earlier.get(mark));
    const isLinked = removal !== undefined && areHalves(removal, insert);
    if (isLinked) {
      if (removal.change) removal.change.nextKey = key;
      insert.previousKey = removal.key;
      insert.position = { ...position, source: removal.source };
    }
    const inherits = isLinked && (removal.change !== undefined || cannotHaveHeaders(insert));
    if (!inherits && insert.missing.length > 0 && position.source.connector === 'postgresql') {
      this.notify({ level: 'warn', message: UNLINKED_NOTICE });
    }
  }
}
