import type { Change, RowChange } from '../../../shared/change.js';
import { compareValues, sameValue } from '../../../shared/values/compare.js';
import { currentSnapshot } from '../iceberg/metadata.js';
import { doubted, Ledger, type LedgerRecord, type PartitionLedger } from './ledger.js';
import { changelogFiles, changesAt, sequenceBounds } from './scan.js';
import { type Span, spanOf, stretch } from './spans.js';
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

export function isFullDelete({ op, tombstone, key }: RowChange): boolean {
  return op === 'delete' && !tombstone && key !== null;
}

function isSameChange({ op, position: a }: RowChange, { op: otherOp, position: b }: RowChange): boolean {
  const sameTime = a.timestamp === null || b.timestamp === null || a.timestamp === b.timestamp;
  return op === otherOp && a.offset === b.offset && sameTime;
}

/** Decides which changes of one partition are new. It reads the changelog only where the ledger cannot tell. */
class PartitionJudge {
  constructor(
    private readonly log: Changelog,
    private readonly ledger: PartitionLedger,
    private readonly changes: readonly Change[],
    /** Those just before them, which the changelog does not hold yet. */
    private readonly earlier: readonly Change[],
  ) {}

  async sort(into: Selection): Promise<void> {
    const { changes, ledger } = this;
    // A dead letter may be one of two changes of its record, whose offset the other has taken.
    const verdicts = changes.map((change) => (change.replayed ? 'unsure' : ledger.judge(change.position)));
    const unsure = changes.filter((_, at) => verdicts[at] === 'unsure').map(({ position }) => position.offset);
    const logged = await this.read(unsure);
    const isLogged = (change: Change): boolean =>
      (logged.get(change.position.offset) ?? []).some((row) => isSameChange(row, change));
    const isRepeat = repeatDetector(changes);
    for (const [at, change] of changes.entries()) {
      const isKnown = verdicts[at] === 'held' || (verdicts[at] === 'unsure' && isLogged(change)) || isRepeat(change);
      if (isKnown) into.duplicates.add(change);
      else if (change.tombstone && (this.followsDeleteInBatch(at) ?? (await this.followsLoggedDelete(change)))) {
        into.echoes.add(change);
      }
    }
  }

  /** The changelog's rows from the least of these offsets to the greatest. */
  private async read(offsets: readonly bigint[]): Promise<Map<bigint, RowChange[]>> {
    const { topic, partition } = (this.changes[0] as Change).position;
    const sorted = offsets.toSorted(compareValues);
    const [from, to, rows] = [sorted[0], sorted.at(-1), new Map<bigint, RowChange[]>()];
    if (from === undefined || to === undefined) return rows;
    for await (const row of changesAt(this.log, { topic, within: { partition, from, to } })) {
      rows.set(row.position.offset, [...(rows.get(row.position.offset) ?? []), row]);
    }
    return rows;
  }

  /** Undefined when the batch begins too shortly before the tombstone to tell. */
  private followsDeleteInBatch(index: number): boolean | undefined {
    const { key } = this.changes[index] as Change;
    for (let at = index - 1; at >= index - TOMBSTONE_REACH; at--) {
      const earlier = at < 0 ? this.earlier.at(at) : this.changes[at];
      if (!earlier) return undefined;
      if (sameValue(earlier.key, key)) return isFullDelete(earlier);
    }
    return false;
  }

  private async followsLoggedDelete({ key, position: { offset } }: Change): Promise<boolean> {
    const { lastDelete } = this.ledger.stored;
    // Offsets need not be consecutive, so the last one consumed is within reach however far below it is.
    const [previous, reach] = [this.ledger.offsetBefore(offset), offset - BigInt(TOMBSTONE_REACH)];
    const from = previous === lastDelete && previous < reach ? previous : reach;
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
function repeatDetector(changes: readonly Change[]): (change: Change) => boolean {
  const offsetAt = (at: number): bigint => (changes[at] as Change).position.offset;
  if (changes.every((_, at) => at === 0 || offsetAt(at) > offsetAt(at - 1))) return () => false;
  const seen = new Set<string>();
  return ({ op, position }) => seen.size === seen.add(`${position.offset} ${position.timestamp} ${op}`).size;
}

/** The changes that add no row. */
export interface Selection {
  readonly duplicates: Set<Change>;
  /** Tombstones that follow their deletes. */
  readonly echoes: Set<Change>;
}

/** Tells new changes from those that the changelog holds, for the batches of one commit. */
export class Freshness {
  /** The last changes seen of each partition. */
  private readonly tails = new Map<PartitionLedger, readonly Change[]>();

  private constructor(
    private readonly log: Changelog,
    /** The changelog's, made good from its rows for the topics seen. */
    readonly ledger: Ledger,
  ) {}

  static async of(log: Changelog): Promise<Freshness> {
    return new Freshness(log, new Ledger((await hasLostRows(log)) ? doubted(log.ledger) : log.ledger));
  }

  /** Undefined when the changes do not carry on from the earlier ones, whose rows cannot be looked up yet. */
  async select(changes: readonly Change[]): Promise<Selection | undefined> {
    const partitions = new Map<PartitionLedger, Change[]>();
    for (const change of changes) {
      const { position } = change;
      if (this.ledger.hasForgotten(position.topic)) await recall(this.log, this.ledger, position.topic);
      const partition = this.ledger.of(position);
      const group = partitions.get(partition);
      if (group) group.push(change);
      else partitions.set(partition, [change]);
    }
    const selection = { duplicates: new Set<Change>(), echoes: new Set<Change>() };
    for (const [partition, group] of partitions) {
      const tail = this.tails.get(partition) ?? [];
      if (group.some(({ position }) => position.offset <= partition.highestAdded)) return undefined;
      await new PartitionJudge(this.log, partition, group, tail).sort(selection);
      this.tails.set(partition, [...tail, ...group.slice(-TOMBSTONE_REACH)].slice(-TOMBSTONE_REACH));
    }
    return selection;
  }

  /** Undefined when a later commit has written one of the same partitions. */
  async ledgerOnTopOf(later: Changelog): Promise<LedgerRecord | undefined> {
    if (later === this.log) return this.ledger.toRecord();
    const { ledger } = await Freshness.of(later);
    for (const { stored } of this.tails.keys()) {
      if (ledger.hasForgotten(stored.topic)) await recall(later, ledger, stored.topic);
    }
    return ledger.adopt(this.ledger) ? ledger.toRecord() : undefined;
  }
}
