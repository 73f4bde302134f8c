import type { Change } from '../change.js';
import type { FanoutError } from '../errors.js';
import type { SourceRecord } from '../record.js';
import type { Layout, SkipReason } from './events/event.js';

/** How a record was written. */
export interface Form {
  readonly format: 'json' | 'avro';
  readonly layout: Layout | 'tombstone';
  readonly schemas: boolean;
}

/** What a record turned out to be. Only an update that changes the row's key gives two: a delete and an insert. */
export type Decoded =
  | { readonly kind: 'change'; readonly change: Change; readonly form: Form }
  | { readonly kind: 'skipped'; readonly record: SourceRecord; readonly reason: SkipReason }
  | { readonly kind: 'unreadable'; readonly record: SourceRecord; readonly error: FanoutError };

export interface Decoder {
  /**
   * Reads the records of one table, in order. A record that is at fault is `unreadable`, and the rest go on. It throws
   * only when the fault is not a record's, as when the schema registry is down: the batch should then come again.
   */
  decode(records: readonly SourceRecord[]): Promise<Decoded[]>;
}
