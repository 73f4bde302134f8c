import type { BatchResult } from '../../functions/handler.js';
import type { Subscription } from '../../functions/subscriptions.js';
import type { FanoutError } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';

interface SinkCounts {
  readonly table: string;
  readonly sink: string;
  records: number;
  changes: number;
  batches: number;
  readonly skipped: Record<string, number>;
}

export interface Summary {
  /** Each record once, however many sinks took it. */
  readonly records: number;
  readonly changes: number;
  readonly deadLetters: number;
  /** Records that hold no change, by what they are. */
  readonly skipped: Readonly<Record<string, number>>;
  /** Records of a file that belong to no configured table, by topic or source table. */
  readonly ignored: Readonly<Record<string, number>>;
  readonly sinks: readonly Omit<SinkCounts, 'skipped'>[];
  readonly errors: readonly { part: string; kind: string; message: string; remedy: string }[];
  readonly seconds: number;
}

function addTo(counts: Map<string, number>, name: string, amount: number): void {
  counts.set(name, (counts.get(name) ?? 0) + amount);
}

function sum(amounts: readonly number[]): number {
  return amounts.reduce((total, amount) => total + amount, 0);
}

/** What a run has done so far. */
export class Tally {
  readonly failures = new Map<string, FanoutError>();
  readonly ignored = new Map<string, number>();
  /** Set by a run from files, where records are counted as they are read. */
  recordsRead: number | undefined;
  private readonly startedAt = performance.now();
  private readonly deadLetters = new Set<string>();
  private readonly skippedWithoutTable = new Map<string, number>();
  private readonly counts = new Map<Subscription, SinkCounts>();

  addBatch(subscription: Subscription, records: number, result: BatchResult): void {
    const names = { table: subscription.table.name, sink: subscription.sink.name };
    const counts = this.counts.get(subscription) ?? { ...names, records: 0, changes: 0, batches: 0, skipped: {} };
    this.counts.set(subscription, counts);
    counts.records += records;
    counts.changes += result.changes;
    counts.batches++;
    const { skipped }: SinkCounts = counts;
    for (const [reason, amount] of Object.entries(result.skipped)) skipped[reason] = (skipped[reason] ?? 0) + amount;
    this.addDeadLetters(result.deadLetters);
  }

  addDeadLetters(ids: readonly string[]): void {
    for (const id of ids) this.deadLetters.add(id);
  }

  addSkipped(reason: string): void {
    addTo(this.skippedWithoutTable, reason, 1);
  }

  addIgnored(name: string): void {
    addTo(this.ignored, name, 1);
  }

  summary(): Summary {
    const byTable = this.furthest(({ table }) => table.name);
    const byTopic = this.furthest(({ table }) => JSON.stringify([table.source, table.topic]));
    const skipped = new Map(this.skippedWithoutTable);
    for (const [reason, amount] of byTable.flatMap((it) => Object.entries(it.skipped))) addTo(skipped, reason, amount);
    return {
      records: this.recordsRead ?? sum(byTopic.map(({ records }) => records)),
      changes: sum(byTable.map(({ changes }) => changes)),
      deadLetters: this.deadLetters.size,
      skipped: Object.fromEntries(skipped),
      ignored: Object.fromEntries(this.ignored),
      sinks: [...this.counts.values()]
        .map(({ skipped: _, ...counts }) => counts)
        .sort((a, b) => a.table.localeCompare(b.table) || a.sink.localeCompare(b.sink)),
      errors: [...this.failures].map(([part, { kind, message, remedy }]) => ({
        part,
        kind,
        message: redact(message),
        remedy,
      })),
      seconds: Math.round(performance.now() - this.startedAt) / 1000,
    };
  }

  /** Of the sinks that read the same records, the one that has read the most. */
  private furthest(groupOf: (subscription: Subscription) => string): SinkCounts[] {
    const leaders = new Map<string, SinkCounts>();
    for (const [subscription, counts] of this.counts) {
      const group = groupOf(subscription);
      if (counts.records > (leaders.get(group)?.records ?? -1)) leaders.set(group, counts);
    }
    return [...leaders.values()];
  }
}
