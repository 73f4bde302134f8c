// kafkajs makes some twenty objects of each record, which costs more than parsing its value. So it is shown each record
// batch as one message, which is all that it needs to follow offsets and drop aborted transactions, and the records are
// read here, when the sink is ready for them.
import { createRequire } from 'node:module';
import type { KafkaMessage } from 'kafkajs';
import { FanoutError } from '../../shared/errors.js';
import type { RecordHeader, SourceRecord } from '../../shared/record.js';
import { decompress } from './kafka-codecs.js';

/** Where the fields of a record batch start. */
const AT = { length: 8, body: 12, attributes: 21, lastDelta: 23, time: 27, maxTime: 35, producer: 43, count: 57 };
const HEADER_BYTES = 61;
const FLAGS = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 };

interface Cursor {
  readonly buffer: Buffer;
  offset: number;
}

/** Stands for all records of a batch, and has the last one's offset. */
interface Envelope {
  readonly offset: string;
  readonly batchContext: { readonly producerId: string; readonly inTransaction: boolean };
  readonly recordBatch: Buffer;
}

/** Control batches, and one that a fetch has cut short, are left to kafkajs. */
function envelopeAt(cursor: Cursor): Envelope | undefined {
  const { buffer, offset } = cursor;
  const end = offset + AT.body + buffer.readInt32BE(offset + AT.length);
  if (end > buffer.length || end < offset + HEADER_BYTES) return undefined;
  const batch = buffer.subarray(offset, end);
  const attributes = batch.readInt16BE(AT.attributes);
  if (attributes & FLAGS.control) return undefined;
  cursor.offset = end;
  const producerId = String(batch.readBigInt64BE(AT.producer));
  return {
    offset: String(batch.readBigInt64BE(0) + BigInt(batch.readInt32BE(AT.lastDelta))),
    batchContext: { producerId, inTransaction: (attributes & FLAGS.transactional) !== 0 },
    recordBatch: batch,
  };
}

/** Must come before the process's first fetch. */
export function keepRecordBatchesWhole(): void {
  const require = createRequire(import.meta.url);
  const path = require.resolve('kafkajs/src/protocol/recordBatch/v0/decoder');
  const decode: (cursor: Cursor) => Promise<unknown> = require(path);
  (require.cache[path] as NodeJS.Module).exports = (cursor: Cursor): unknown => {
    const envelope = envelopeAt(cursor);
    return envelope ? { records: [envelope] } : decode(cursor);
  };
}

class RecordFields {
  at = 0;
  private last = { start: 0, length: 0, headers: [] as readonly RecordHeader[] };

  constructor(private readonly buffer: Buffer) {}

  varint(): number {
    let zigzag = 0;
    for (let weight = 1, byte = 0x80; byte >= 0x80; weight *= 0x80) {
      byte = this.buffer[this.at++] ?? 0;
      zigzag += (byte & 0x7f) * weight;
    }
    return zigzag & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
  }

  bytes(): Buffer | null {
    const length = this.varint();
    if (length < 0) return null;
    this.at += length;
    return this.buffer.subarray(this.at - length, this.at);
  }

  /** Debezium gives most records the same headers, which they then share. */
  headers(end: number): readonly RecordHeader[] {
    const { buffer, last, at: start } = this;
    const length = end - start;
    if (length === last.length && buffer.compare(buffer, last.start, last.start + length, start, end) === 0) {
      this.at = end;
      return last.headers;
    }
    const headers: RecordHeader[] = [];
    for (let count = this.varint(); count > 0 && this.at < end; count--) {
      headers.push({ name: String(this.bytes()), value: this.bytes() });
    }
    this.last = { start, length, headers };
    return headers;
  }
}

/** The place that a fetch asked for. A batch may begin before it. */
export type FetchedFrom = Pick<SourceRecord, 'topic' | 'partition' | 'offset'>;

function readBatch(batch: Buffer, { topic, partition, offset: from }: FetchedFrom): SourceRecord[] {
  const attributes = batch.readInt16BE(AT.attributes);
  const hasOneTime = (attributes & FLAGS.appendTime) !== 0;
  const [firstOffset, time] = [
    batch.readBigInt64BE(0),
    Number(batch.readBigInt64BE(hasOneTime ? AT.maxTime : AT.time)),
  ];
  const body = decompress(attributes & FLAGS.codec, batch.subarray(HEADER_BYTES));
  const fields = new RecordFields(body);
  const records: SourceRecord[] = [];
  for (let count = batch.readInt32BE(AT.count); count > 0; count--) {
    const end = fields.varint() + fields.at;
    // A record's own attributes are unused.
    fields.at++;
    const delay = fields.varint();
    const timestamp = hasOneTime ? time : time + delay;
    const record = {
      topic,
      partition,
      offset: firstOffset + BigInt(fields.varint()),
      timestamp: timestamp > 0 ? timestamp : null,
      key: fields.bytes(),
      value: fields.bytes(),
      headers: fields.headers(Math.min(end, body.length)),
    };
    if (fields.at !== end || end > body.length) {
      throw new FanoutError('unavailable', `The batch at offset ${firstOffset} of ${topic}/${partition} is damaged.`);
    }
    if (record.offset >= from) records.push(record);
  }
  return records;
}

/** The records that one of kafkajs's messages stands for. */
export function recordsIn(message: KafkaMessage | Envelope, from: FetchedFrom): SourceRecord[] {
  if ('recordBatch' in message) return readBatch(message.recordBatch, from);
  // Logs written before Kafka 0.11 have neither batches nor headers.
  const { key, value, offset, timestamp } = message;
  return [
    {
      ...from,
      offset: BigInt(offset),
      timestamp: Number(timestamp) > 0 ? Number(timestamp) : null,
      key,
      value,
      headers: [],
    },
  ];
}
