import type { Row } from '../../values/value.js';
import type { Schema } from '../wire/schema.js';

export type SkipReason = 'heartbeat' | 'transaction' | 'schema-change' | 'message' | 'tombstone' | 'other-table';

export type Layout = 'envelope' | 'flattened' | 'cloudevents';

/** A row event in the terms of Debezium's envelope, whichever layout it came in. Its values are still wire values. */
export interface RowEvent {
  readonly layout: Layout;
  /** Debezium's letter. */
  readonly op: string;
  /** Holds `before`, `after` and whatever else the connector adds. */
  readonly body: Row;
  readonly source: Row | undefined;
  /** The schema of `before` and `after`. */
  readonly rowSchema: Schema | undefined;
}

export function rowSchemaOf(envelope: Schema | undefined): Schema | undefined {
  return envelope?.fields?.get('after') ?? envelope?.fields?.get('before');
}
