import type { SourceRecord } from '../../shared/record.js';
import type { Records } from '../handler.js';

/** The offsets and times that a batch covers. */
export class Extent {
  records = 0;
  private topic = '';
  private readonly ranges = new Map<number, { first: bigint; last: bigint }>();
  private oldest = Number.POSITIVE_INFINITY;
  private newest = 0;

  /** Gives the same records, and notes them as they pass. */
  noting(records: Records): Records {
    return 'length' in records ? this.note(records) : this.notingEach(records);
  }

  /** The first record's place, and each partition's offsets, such as `0:120-180,1:7-7`. */
  get place(): Record<string, string | number> {
    const { topic, records, ranges } = this;
    const [[partition, start] = [0, { first: 0n }]] = ranges;
    const offsets = [...ranges].map(([number, { first, last }]) => `${number}:${first}-${last}`).join();
    return { topic, partition, offset: String(start.first), offsets, records };
  }

  timesAt(now: number): { freshAsOf?: number; lagSeconds?: number } {
    return this.newest === 0 ? {} : { freshAsOf: this.newest, lagSeconds: Math.max(0, now - this.oldest) / 1000 };
  }

  private async *notingEach(pieces: AsyncIterable<readonly SourceRecord[]>): AsyncIterable<readonly SourceRecord[]> {
    for await (const piece of pieces) yield this.note(piece);
  }

  private note(records: readonly SourceRecord[]): readonly SourceRecord[] {
    this.topic ||= records[0]?.topic ?? '';
    this.records += records.length;
    for (const { partition, offset, timestamp } of records) {
      const range = this.ranges.get(partition);
      if (range) range.last = offset;
      else this.ranges.set(partition, { first: offset, last: offset });
      if (timestamp === null) continue;
      this.oldest = Math.min(this.oldest, timestamp);
      this.newest = Math.max(this.newest, timestamp);
    }
    return records;
  }
}
