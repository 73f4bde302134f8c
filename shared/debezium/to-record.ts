import type { SourceRecord } from '../record.js';

type Bytes = Uint8Array | string | null | undefined;

/** A message in the loose terms of most clients. kafkajs's fits as it is, given its topic and partition. */
export interface RecordParts {
  readonly topic?: string;
  readonly partition?: number;
  /** It must rise within a partition: a change whose offset has been seen is taken for a repeat. */
  readonly offset: string | number | bigint;
  readonly timestamp?: string | number | null;
  readonly key?: Bytes;
  readonly value: Bytes;
  readonly headers?: Readonly<Record<string, Bytes | readonly Bytes[]>>;
}

function toBuffer(bytes: Bytes): Buffer | null {
  if (bytes === null || bytes === undefined) return null;
  return typeof bytes === 'string' ? Buffer.from(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function toRecord({
  topic = '',
  partition = 0,
  offset,
  timestamp,
  key,
  value,
  headers = {},
}: RecordParts): SourceRecord {
  return {
    topic,
    partition,
    offset: BigInt(offset),
    timestamp: Number(timestamp) > 0 ? Number(timestamp) : null,
    key: toBuffer(key),
    value: toBuffer(value),
    headers: Object.entries(headers).flatMap(([name, values]) =>
      [values].flat().map((one) => ({ name, value: toBuffer(one) })),
    ),
  };
}
