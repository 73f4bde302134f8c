import type { RecordHeader, SourceRecord } from '../../shared/record.js';
import {
  column,
  isObject,
  type Metadata,
  optionalColumn,
  readBytes,
  readInteger,
  readTime,
  valuesOf,
} from './host-values.js';

function readHeaders(headers: unknown): RecordHeader[] {
  if (!Array.isArray(headers)) return [];
  return headers.filter(isObject).map(({ key, value }) => ({ name: String(key), value: readBytes(value, 'a header') }));
}

/** The topic is the binding's: the library parses the names in `topicArray`, so that `1.10` would come as 1.1. */
export function kafkaRecords(topic: string, messages: unknown, metadata: Metadata): SourceRecord[] {
  const values = valuesOf(messages);
  const partitions = column(metadata, 'partitionArray', values.length);
  const offsets = column(metadata, 'offsetArray', values.length);
  const keys = column(metadata, 'keyArray', values.length);
  const timestamps = optionalColumn(metadata, 'timestampArray', values.length);
  const headers = optionalColumn(metadata, 'headersArray', values.length);
  return values.map((value, at) => ({
    topic,
    partition: Number(readInteger(partitions[at], 'a partition')),
    offset: readInteger(offsets[at], 'an offset'),
    timestamp: readTime(timestamps?.[at]),
    key: readBytes(keys[at], 'a key'),
    value,
    headers: readHeaders(headers?.[at]),
  }));
}
