import type { SourceRecord } from '../record.js';
import { isMongoKey } from './connectors/mongodb.js';
import type { RowEvent } from './events/event.js';
import { headerNamed, type Message } from './wire/message.js';

/** For a tombstone that comes before any event. Empty when nothing tells. */
export function connectorOfTombstone({ headers }: SourceRecord, key: Message): string {
  if (key.schema?.name?.startsWith('io.debezium.connector.cassandra.')) return 'cassandra';
  if (isMongoKey(key)) return 'mongodb';
  return headerNamed(headers, '__debezium.context.connectorName')?.toString() ?? '';
}

/** Knows whether a tombstone only repeats the delete before it. */
export class Tombstones {
  /** Whether the topic is flattened, so that a tombstone may be all there is of a delete. */
  mayBeOnlySign = false;
  /** The key of each partition's last event, if that was a delete. */
  private readonly deleted = new Map<number, string>();

  note({ partition, key }: SourceRecord, { op, layout }: RowEvent): void {
    this.mayBeOnlySign = layout === 'flattened';
    if (op === 'd') this.deleted.set(partition, key?.toString('latin1') ?? '');
    else this.deleted.delete(partition);
  }

  followsDelete({ partition, key }: SourceRecord): boolean {
    return this.deleted.get(partition) === (key?.toString('latin1') ?? '');
  }
}
