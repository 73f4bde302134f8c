import type { Change, SourcePosition } from '../change.js';
import { sameValue } from '../values/compare.js';
import type { Integer } from '../values/value.js';
import { BoundedMap } from './bounded-map.js';

const DELETES_KEPT = 256;
const LINKED_CONNECTORS = new Set(['postgresql', 'mysql', 'mariadb', 'sqlserver', 'oracle']);

export type OpenChange = { -readonly [Member in keyof Change]: Change[Member] };

/** The part of the position that differs most from one change to the next. */
function markOf(source: SourcePosition | null): Integer | undefined {
  if (!source || !LINKED_CONNECTORS.has(source.connector)) return undefined;
  return (source.connector === 'oracle' ? source.order[2] : source.order[1]) ?? undefined;
}

function areHalves(removal: Change, insert: Change): boolean {
  const [a, b] = [removal.position.source, insert.position.source];
  if (!a || !b || sameValue(removal.key, insert.key)) return false;
  // Oracle's changes often share a position, so there the placeholders must show it too.
  if (a.connector === 'oracle' && insert.missing.length === 0) return false;
  // SQL Server numbers the two halves 1 and 2.
  const compared = a.connector === 'sqlserver' ? 2 : a.order.length;
  return a.order.slice(0, compared).every((item, index) => item === b.order[index]);
}

/**
 * Pairs the delete and the insert of a key change where no header does: the two share one source position. The insert
 * may be earlier in the batch, having come through another partition.
 */
export class KeyChanges {
  private readonly deletes = new BoundedMap<Integer, OpenChange>(DELETES_KEPT);

  link(changes: readonly OpenChange[]): void {
    const inBatch = new Map<Integer, OpenChange>();
    for (const change of changes) {
      const mark = change.op === 'delete' && change.key && !change.nextKey ? markOf(change.position.source) : undefined;
      if (mark !== undefined) inBatch.set(mark, change);
    }
    for (const insert of changes) {
      if (insert.op !== 'insert' || !insert.key || insert.previousKey) continue;
      const mark = markOf(insert.position.source);
      const removal = mark === undefined ? undefined : (inBatch.get(mark) ?? this.deletes.get(mark));
      if (!removal?.key || !areHalves(removal, insert)) continue;
      removal.nextKey = insert.key;
      insert.previousKey = removal.key;
      insert.position = { ...insert.position, source: removal.position.source };
    }
    // Copies, since the batch is handed over now. Without their records, which hold on to the transport's buffers.
    for (const [mark, change] of [...inBatch].slice(-DELETES_KEPT)) {
      this.deletes.set(mark, { ...change, record: { ...change.record, key: null, value: null, headers: [] } });
    }
  }
}
