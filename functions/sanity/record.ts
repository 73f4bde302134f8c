import type { Table } from '../../shared/config/config.js';
import type { SourceRecord } from '../../shared/record.js';
import type { Entry } from './inbox.js';

const DEBEZIUM_OPERATIONS = { create: 'c', update: 'u', delete: 'd' } as const;

export function documentTypeOf(table: Table): string {
  return table.topic ?? table.name;
}

/** The event as Debezium's MongoDB connector would send it, so that decoding and dead letters need know no more. */
export function recordOf(table: Table, { offset, receivedAt, event }: Entry): SourceRecord {
  const { id, before, after, dataset, version } = event;
  const topic = documentTypeOf(table);
  // The time of receipt agrees with the offsets, which a replayed dead letter's place depends on.
  const source = {
    connector: 'mongodb',
    name: 'sanity',
    db: dataset,
    collection: topic,
    ts_ms: receivedAt,
    ord: offset,
  };
  const envelope = { before, after, source, op: DEBEZIUM_OPERATIONS[version.operation], ts_ms: receivedAt };
  return {
    topic,
    partition: 0,
    offset: BigInt(offset),
    timestamp: receivedAt,
    key: Buffer.from(JSON.stringify({ id: JSON.stringify(id) })),
    value: Buffer.from(JSON.stringify(envelope)),
    headers: [],
  };
}
