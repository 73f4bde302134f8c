import { isUtf8 } from 'node:buffer';
import type { RecordHeader, SourceRecord } from '../../shared/record.js';
import { KAFKA_KEY, keyInPartitionKey } from './event-hubs-keys.js';
import {
  fromBase64,
  isObject,
  type Metadata,
  optionalColumn,
  readBytes,
  readInteger,
  readTime,
  valuesOf,
} from './host-values.js';

function partitionOf(metadata: Metadata): number {
  const ids = [metadata.triggerPartitionContext, metadata.partitionContext]
    .filter(isObject)
    .map((it) => it.partitionId);
  return Number(
    readInteger(
      ids.find((id) => id !== undefined),
      'the partition id',
    ),
  );
}

/** Kafka headers are bytes, and so base64 here. AMQP properties are text or numbers, and some text looks like base64. */
function readProperty(value: unknown, sentOverKafka: boolean): Buffer | null {
  if (value === null) return null;
  if (typeof value !== 'string') return Buffer.from(JSON.stringify(value));
  const bytes = fromBase64(value);
  return bytes && (sentOverKafka || isUtf8(bytes)) ? bytes : Buffer.from(value);
}

function headersOf(properties: unknown, sentOverKafka: boolean): RecordHeader[] {
  if (!isObject(properties)) return [];
  return Object.entries(properties).map(([name, value]) => ({ name, value: readProperty(value, sentOverKafka) }));
}

/**
 * The sequence number is the offset, since the hub's own offsets can be -1. `partitionKeyArray` is never read: the host
 * drops its nulls and the library parses the rest.
 */
export function eventHubsRecords(topic: string, messages: unknown, metadata: Metadata): SourceRecord[] {
  const values = valuesOf(messages);
  const partition = partitionOf(metadata);
  const sequenceNumbers = optionalColumn(metadata, 'sequenceNumberArray', values.length);
  const times = optionalColumn(metadata, 'enqueuedTimeUtcArray', values.length);
  const properties = optionalColumn(metadata, 'propertiesArray', values.length);
  const systemProperties = optionalColumn(metadata, 'systemPropertiesArray', values.length);
  return values.map((value, at) => {
    const entry = systemProperties?.[at];
    const system = isObject(entry) ? entry : {};
    return {
      topic,
      partition,
      offset: readInteger(sequenceNumbers?.[at] ?? system.sequenceNumber, 'a sequence number'),
      timestamp: readTime(times?.[at] ?? system.enqueuedTimeUtc),
      key: readBytes(system[KAFKA_KEY], 'a key') ?? keyInPartitionKey(system.partitionKey),
      value,
      headers: headersOf(properties?.[at], KAFKA_KEY in system),
    };
  });
}
