export interface RecordHeader {
  readonly name: string;
  readonly value: Buffer | null;
}

/** One message as a trigger or consumer received it, bytes untouched. */
export interface SourceRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
  /** Milliseconds since 1970. The same on every redelivery, so null where the transport keeps none. */
  readonly timestamp: number | null;
  readonly key: Buffer | null;
  /** Null for a tombstone. */
  readonly value: Buffer | null;
  readonly headers: readonly RecordHeader[];
  /** Where a person finds the record when the offset does not say, such as `orders.jsonl:12`. */
  readonly origin?: string;
  /** Why the transport could not frame the record. `value` then holds the raw bytes, bound for a dead letter. */
  readonly damage?: string;
}
