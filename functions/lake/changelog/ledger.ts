import { isDeepStrictEqual } from 'node:util';
import type { SourceRecord } from '../../../shared/record.js';
import { compareValues } from '../../../shared/values/compare.js';
import { holds, type Place, type Span, spanOf, stretch, tidy } from './spans.js';

const MOST_TOPICS = 32;

export type Verdict = 'new' | 'held' | 'unsure';

interface PartitionRecord {
  readonly topic: string;
  readonly partition: number;
  readonly spans: readonly Span[];
  /** The highest offset of a delete that a tombstone may follow. */
  readonly lastDelete?: bigint;
}

/** The offsets that the changelog has consumed, as they are committed with its rows. Its size is bounded. */
export interface LedgerRecord {
  /** Those written last come last. */
  readonly partitions: readonly PartitionRecord[];
  /** Topics have been left out, so one that is absent may still have rows. */
  readonly forgetful?: boolean;
}

function highestOf(offsets: bigint[]): bigint {
  return offsets.sort(compareValues).at(-1) ?? -1n;
}

export class PartitionLedger {
  highestAdded = -1n;
  private lastDelete: bigint | undefined;
  private readonly spans: readonly Span[];
  private readonly added: Span[] = [];
  private readonly highest: bigint;

  constructor(readonly stored: PartitionRecord) {
    this.spans = stored.spans;
    this.lastDelete = stored.lastDelete;
    this.highest = highestOf(this.spans.map(({ to }) => to));
  }

  get isTouched(): boolean {
    return this.added.length > 0;
  }

  /** By what was stored; `add` does not change it. */
  judge(place: Place): Verdict {
    if (place.offset > this.highest) return 'new';
    const holders = this.spans.filter((span) => holds(span, place));
    if (holders.length === 0) return 'new';
    return holders.every((span) => span.unsure) ? 'unsure' : 'held';
  }

  /** The highest consumed offset below this one, as far as the spans tell. */
  offsetBefore(offset: bigint): bigint {
    return highestOf(this.spans.map(({ to }) => to).filter((to) => to < offset));
  }

  add(place: Place, isDelete = false): void {
    const { offset } = place;
    if (isDelete && (this.lastDelete === undefined || offset > this.lastDelete)) this.lastDelete = offset;
    if (offset > this.highestAdded) this.highestAdded = offset;
    const last = this.added.at(-1);
    // One record can give two changes.
    if (last && holds(last, place)) return;
    if (last && last.to + 1n === offset) stretch(last, spanOf(place));
    else this.added.push(spanOf(place));
  }

  toRecord(): PartitionRecord {
    if (!this.isTouched) return this.stored;
    const spans = tidy([...this.spans, ...this.added].map((span) => ({ ...span })));
    return { ...this.stored, spans, lastDelete: this.lastDelete };
  }
}

export class Ledger {
  private readonly topics = new Map<string, Map<number, PartitionLedger>>();

  constructor(private readonly stored: LedgerRecord) {
    for (const record of stored.partitions) this.restore(record);
  }

  hasForgotten(topic: string): boolean {
    return Boolean(this.stored.forgetful) && !this.topics.has(topic);
  }

  restore(record: PartitionRecord): PartitionLedger {
    const [ledger, partitions] = [new PartitionLedger(record), this.topics.get(record.topic) ?? new Map()];
    this.topics.set(record.topic, partitions.set(record.partition, ledger));
    return ledger;
  }

  of({ topic, partition }: { readonly topic: string; readonly partition: number }): PartitionLedger {
    return this.topics.get(topic)?.get(partition) ?? this.restore({ topic, partition, spans: [] });
  }

  /** A record without a change leaves no gap among the offsets of its neighbours. */
  passOver(record: SourceRecord): void {
    if (this.topics.has(record.topic) && this.of(record).judge(record) === 'new') this.of(record).add(record);
  }

  /** Takes over what was added to an earlier ledger. False if any of those partitions has moved on since. */
  adopt(earlier: Ledger): boolean {
    for (const ledger of [...earlier.topics.values()].flatMap((partitions) => [...partitions.values()])) {
      const { stored, isTouched } = ledger;
      if (!isTouched) continue;
      if (!isDeepStrictEqual(this.of(stored).stored, stored)) return false;
      this.topics.get(stored.topic)?.set(stored.partition, ledger);
    }
    return true;
  }

  toRecord(): LedgerRecord {
    const isTouched = (ledgers: PartitionLedger[]): number => Number(ledgers.some((ledger) => ledger.isTouched));
    const topics = [...this.topics.values()].map((partitions) => [...partitions.values()]);
    const kept = topics.sort((a, b) => isTouched(a) - isTouched(b)).slice(-MOST_TOPICS);
    const forgetful = this.stored.forgetful || kept.length < topics.length || undefined;
    return { partitions: kept.flat().map((ledger) => ledger.toRecord()), forgetful };
  }
}

/** For a changelog that has lost rows, as after a rollback. */
export function doubted(record: LedgerRecord): LedgerRecord {
  const unsure = (spans: readonly Span[]): Span[] => spans.map((span) => ({ ...span, unsure: true }));
  return { ...record, partitions: record.partitions.map((one) => ({ ...one, spans: unsure(one.spans) })) };
}
