import type { Change, RowChange } from '../../../shared/change.js';
import { compareValues, sameValue } from '../../../shared/values/compare.js';
import { currentSnapshot } from '../iceberg/metadata.js';
import { doubted, Ledger, type PartitionLedger } from './ledger.js';
import { changelogFiles, changesAt, sequenceBounds } from './scan.js';
import { type Place, type Span, spanOf, stretch } from './spans.js';
import type { Changelog } from './state.js';

export const SEQUENCE_MARK = 'fanout.sequence';
/** How many changes may lie between a delete and its tombstone. A connector sends one right after the other. */
const TOMBSTONE_REACH = 64;

/** A rollback takes rows away but leaves the properties, and with them the ledger. */
async function hasLostRows(log: Changelog): Promise<boolean> {
  if (log.sequence === 0 || currentSnapshot(log.metadata)?.summary[SEQUENCE_MARK] === String(log.sequence))
    return false;
  return (await changelogFiles(log)).every((file) => sequenceBounds(file)[1] < log.sequence);
}

async function recall(log: Changelog, ledger: Ledger, topic: string): Promise<void> {
  const hulls = new Map<number, Span>();
  for await (const { position } of changesAt(log, { topic })) {
    const hull = hulls.get(position.partition) ?? { ...spanOf(position), unsure: true };
    stretch(hull, spanOf(position));
    hulls.set(position.partition, hull);
  }
  for (const [partition, hull] of hulls) ledger.restore({ topic, partition, spans: [hull], lastDelete: hull.to });
}

/** The changelog's ledger, made good from its rows for the topics of this batch. */
export async function ledgerFor(log: Changelog, topics: Iterable<string>): Promise<Ledger> {
  const ledger = new Ledger((await hasLostRows(log)) ? doubted(log.ledger) : log.ledger);
  for (const topic of topics) if (ledger.hasForgotten(topic)) await recall(log, ledger, topic);
  return ledger;
}

export function isFullDelete({ op, tombstone, key }: RowChange): boolean {
  return op === 'delete' && !tombstone && key !== null;
}

function samePlace(a: Place, b: Place): boolean {
  return a.offset === b.offset && (a.timestamp === null || b.timestamp === null || a.timestamp === b.timestamp);
}

/** Decides which changes of one partition are new. It reads the changelog only where the ledger cannot tell. */
class PartitionJudge {
  private logged: Map<bigint, RowChange[]> | undefined;

  constructor(
    private readonly log: Changelog,
    private readonly ledger: PartitionLedger,
    private readonly changes: readonly Change[],
  ) {}

  async sort(into: Selection): Promise<void> {
    const { changes, ledger } = this;
    const verdicts = changes.map((change) => ledger.judge(change.position));
    const unsure = changes.filter((_, at) => verdicts[at] === 'unsure').map(({ position }) => position.offset);
    if (unsure.length > 0) this.logged = await this.read(unsure);
    const isRepeat = repeatDetector(changes);
    for (const [at, change] of changes.entries()) {
      const { position } = change;
      const isLogged =
        verdicts[at] === 'unsure' &&
        this.logged?.get(position.offset)?.some((row) => samePlace(row.position, position));
      if (verdicts[at] === 'held' || isLogged || isRepeat(position)) into.duplicates.add(change);
      else if (change.tombstone && (this.followsDeleteInBatch(at) ?? (await this.followsLoggedDelete(change)))) {
        into.duplicates.add(change);
        into.echoes.push(change);
      }
    }
  }

  private async read(offsets: readonly bigint[]): Promise<Map<bigint, RowChange[]>> {
    const { topic, partition } = (this.changes[0] as Change).position;
    const sorted = offsets.toSorted(compareValues);
    const [from, to] = [sorted[0] ?? 0n, sorted.at(-1) ?? 0n];
    const rows = new Map<bigint, RowChange[]>();
    for await (const row of changesAt(this.log, { topic, within: { partition, from, to } })) {
      rows.set(row.position.offset, [...(rows.get(row.position.offset) ?? []), row]);
    }
    return rows;
  }

  /** Undefined when the batch begins too shortly before the tombstone to tell. */
  private followsDeleteInBatch(index: number): boolean | undefined {
    const { key } = this.changes[index] as Change;
    for (let at = index - 1; at >= Math.max(0, index - TOMBSTONE_REACH); at--) {
      const earlier = this.changes[at] as Change;
      if (sameValue(earlier.key, key)) return isFullDelete(earlier);
    }
    return index < TOMBSTONE_REACH ? undefined : false;
  }

  private async followsLoggedDelete({ key, position: { offset } }: Change): Promise<boolean> {
    const { lastDelete } = this.ledger;
    // Offsets need not be consecutive, so the last one consumed is within reach however far below it is.
    const previous = this.ledger.offsetBefore(offset);
    const from =
      previous === lastDelete && previous < offset - BigInt(TOMBSTONE_REACH)
        ? previous
        : offset - BigInt(TOMBSTONE_REACH);
    if (lastDelete === undefined || lastDelete < from) return false;
    const rows = [...(await this.read([from, offset - 1n])).values()].flat().filter((row) => sameValue(row.key, key));
    const last = rows.sort(byTimeThenOffset).at(-1);
    return last !== undefined && isFullDelete(last);
  }
}

/** The rows may be from two lives of the topic. */
function byTimeThenOffset({ position: a }: RowChange, { position: b }: RowChange): number {
  return (a.timestamp ?? 0) - (b.timestamp ?? 0) || Number(a.offset - b.offset);
}

/** A batch can hold a record twice, as when a file was appended to itself. */
function repeatDetector(changes: readonly Change[]): (place: Place) => boolean {
  const ascends = changes.every(
    ({ position }, at) => at === 0 || position.offset > (changes[at - 1] as Change).position.offset,
  );
  const seen = new Set<string>();
  return ({ offset, timestamp }) => !ascends && seen.size === seen.add(`${offset} ${timestamp}`).size;
}

export interface Selection {
  /** Changes that add no row. */
  readonly duplicates: Set<Change>;
  /** Those of them that are new records: tombstones that follow their deletes. */
  readonly echoes: Change[];
}

export async function findDuplicates(log: Changelog, ledger: Ledger, changes: readonly Change[]): Promise<Selection> {
  const partitions = new Map<PartitionLedger, Change[]>();
  for (const change of changes) {
    const partition = ledger.of(change.position);
    const group = partitions.get(partition);
    if (group) group.push(change);
    else partitions.set(partition, [change]);
  }
  const selection = { duplicates: new Set<Change>(), echoes: [] };
  for (const [partition, group] of partitions) await new PartitionJudge(log, partition, group).sort(selection);
  return selection;
}
