import type { SourceRecord } from '../../shared/record.js';

/** The right to consume some partitions, which another member of the group may take over at any time. */
export interface Claim {
  /** Once true, what was read under the claim goes to the next owner, and is neither handled nor committed here. */
  readonly lost: boolean;
  /** Marks the records as done. They come in the order they were delivered, and none is left out. */
  commit(records: readonly SourceRecord[]): Promise<void>;
}

export interface Delivery {
  readonly records: readonly SourceRecord[];
  /** Whether more records are known to be waiting at the source. */
  readonly more: boolean;
  readonly claim?: Claim;
}

/** Where a consumer puts what it reads. */
export interface Inbox {
  add(delivery: Delivery): void;
  /** Resolves when more may be added. */
  room(): Promise<void>;
  /** Resolves when all that was added is handled and committed, or dropped. */
  handled(): Promise<void>;
}

export interface ConsumerOptions {
  readonly topic: string;
  /** Without a group, reading starts at the first record and leaves no mark. */
  readonly group?: string;
  readonly untilIdle: boolean;
}

/** One connection's worth of consuming. After a failure it is closed and another takes its place. */
export interface Consumer {
  /** Committing a record commits those before it in its partition, and the next consumer reads all the rest again. */
  readonly commitsByOffset?: boolean;
  /** Fills the inbox until the signal, or until nothing is left to read if `untilIdle`. Commits work until `close`. */
  read(inbox: Inbox, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** One configured source. It throws only classified errors. */
export interface Transport {
  topics(): Promise<string[]>;
  consumer(options: ConsumerOptions): Consumer;
  /** How many records the group has not committed. Undefined when the source cannot tell. */
  lag(topic: string, group: string): Promise<number | undefined>;
  /** Publishes in order. Records that shared a partition share one again. */
  send(topic: string, records: readonly SourceRecord[]): Promise<void>;
  close(): Promise<void>;
}
