import type { SourceRecord } from '../../shared/record.js';
import type { Claim, Delivery, Inbox } from '../transports/transport.js';

/** About what a record costs in memory besides its bytes. */
const RECORD_OVERHEAD = 400;
const LONGEST_LINGER_MS = 1000;

export interface BatchLimits {
  readonly records: number;
  readonly bytes: number;
}

export function sizeOf(record: SourceRecord): number {
  return RECORD_OVERHEAD + (record.key?.length ?? 0) + (record.value?.length ?? 0);
}

export function recordsOf(batch: readonly Delivery[]): SourceRecord[] {
  return ([] as SourceRecord[]).concat(...batch.map(({ records }) => records));
}

/**
 * Holds about one batch between a reader and a handler, so that the next is read while the last is written. A batch
 * waits to fill only while the source says that more is coming, so a quiet topic has no delay.
 */
export class Backlog implements Inbox {
  private deliveries: Delivery[] = [];
  private records = 0;
  private bytes = 0;
  private state: 'open' | 'ended' | 'closed' = 'open';
  private batchIsOut = false;
  private moreIsComing = false;
  private waiters: (() => void)[] = [];

  constructor(private readonly limits: BatchLimits) {}

  add(delivery: Delivery): void {
    if (this.state !== 'open') return;
    this.moreIsComing = delivery.more;
    if (delivery.records.length > 0) this.deliveries.push(delivery);
    this.records += delivery.records.length;
    for (const record of delivery.records) this.bytes += sizeOf(record);
    this.wake();
  }

  async room(): Promise<void> {
    while (this.state === 'open' && this.isFull()) await this.changed();
  }

  async handled(): Promise<void> {
    while (this.state !== 'closed' && (this.batchIsOut || this.deliveries.length > 0)) await this.changed();
  }

  /** Nothing more will be added. What is held is still given out. */
  end(): void {
    if (this.state === 'open') this.state = 'ended';
    this.wake();
  }

  /** Drops what is held, and all that is added later. */
  close(): void {
    this.state = 'closed';
    this.deliveries = [];
    this.wake();
  }

  /** The next batch, or undefined when there will be none. Asking for it says that the last one is done. */
  async take(): Promise<Delivery[] | undefined> {
    for (;;) {
      this.batchIsOut = false;
      this.wake();
      while (this.state === 'open' && this.deliveries.length === 0) await this.changed();
      await this.linger();
      if (this.deliveries.length === 0) return undefined;
      const batch = this.cut().filter(({ claim }) => !claim?.lost);
      this.batchIsOut = true;
      this.wake();
      if (batch.length > 0) return batch;
    }
  }

  /** Whether more than a batch is waiting, here or at the source. */
  get isBehind(): boolean {
    return this.state === 'open' && (this.isFull() || this.moreIsComing);
  }

  /** Adds to a batch that was read under the claim. Undefined when that is lost, or the source has no more waiting. */
  async takeMore(claim: Claim | undefined): Promise<Delivery[] | undefined> {
    this.batchIsOut = true;
    await this.linger();
    if (this.deliveries.length === 0 || claim?.lost) return undefined;
    const batch = this.cut().filter((delivery) => !delivery.claim?.lost);
    this.wake();
    return batch;
  }

  private isFull(): boolean {
    return this.records >= this.limits.records || this.bytes >= this.limits.bytes;
  }

  private async linger(): Promise<void> {
    const isFilling = (): boolean => this.state === 'open' && !this.isFull() && this.moreIsComing;
    if (!isFilling()) return;
    let expired = false;
    const timer = setTimeout(() => {
      expired = true;
      this.wake();
    }, LONGEST_LINGER_MS);
    while (!expired && isFilling()) await this.changed();
    clearTimeout(timer);
    // What the source still had may be nothing but transaction markers.
    if (expired) this.moreIsComing = false;
  }

  private cut(): Delivery[] {
    const batch: Delivery[] = [];
    let records = 0;
    let bytes = 0;
    const hasSpace = (): boolean => records < this.limits.records && bytes < this.limits.bytes;
    for (
      let delivery = this.deliveries.shift();
      delivery;
      delivery = hasSpace() ? this.deliveries.shift() : undefined
    ) {
      const before = records;
      for (const record of delivery.records) {
        if (!hasSpace()) break;
        records++;
        bytes += sizeOf(record);
      }
      const taken = records - before;
      batch.push({ ...delivery, records: delivery.records.slice(0, taken) });
      if (taken < delivery.records.length)
        this.deliveries.unshift({ ...delivery, records: delivery.records.slice(taken) });
    }
    this.records -= records;
    this.bytes -= bytes;
    return batch;
  }

  private changed(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
