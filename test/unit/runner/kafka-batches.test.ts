import { createRequire } from 'node:module';
import fc from 'fast-check';
import snappy from 'snappyjs';
import { expect, test } from 'vitest';
import { keepRecordBatchesWhole, recordsIn } from '../../../cli/transports/kafka-batches.js';

const protocol = (path: string) => createRequire(import.meta.url)(`kafkajs/src/protocol/${path}`);
const [Decoder, encodeRecord] = [protocol('decoder'), protocol('recordBatch/record/v0')];
const decodePlainly = protocol('recordBatch/v0/decoder');
keepRecordBatchesWhole();
const decode = protocol('recordBatch/v0/decoder');

const START = { topic: 't', partition: 3, offset: 0n };
const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));
const messages = fc.array(
  fc.record({
    key: fc.option(bytes),
    value: fc.option(bytes),
    timestampDelta: fc.integer(),
    headers: fc.oneof(
      fc.constant({ a: 'x' }),
      fc.constant({ a: 'y' }),
      fc.dictionary(fc.stringMatching(/^[a-zé.]{1,4}$/), bytes),
    ),
  }),
  { minLength: 1 },
);

/** Offsets have gaps, as after compaction. */
async function batchOf(sent: object[], { firstOffset = '0', attributes = 0, compression = 0 } = {}): Promise<Buffer> {
  const records = sent.map((message, at) => encodeRecord({ ...message, offsetDelta: at * 2 }));
  const times = { firstTimestamp: 1_800_000_000_000, maxTimestamp: 1_900_000_000_000 };
  const { RecordBatch } = protocol('recordBatch/v0');
  const { buffer } = await RecordBatch({
    ...times,
    firstOffset,
    compression,
    records,
    lastOffsetDelta: sent.length * 2,
  });
  buffer[22] |= attributes;
  return buffer;
}

test('a record batch gives the records that kafkajs itself reads from it, from any offset on', async () => {
  const options = fc.record({
    firstOffset: fc.bigInt(0n, 2n ** 62n).map(String),
    attributes: fc.constantFrom(0, 0x08, 0x10),
    compression: fc.nat(1),
  });
  const property = fc.asyncProperty(messages, options, fc.nat(5), async (sent, settings, skipped) => {
    const [batch, offset] = [await batchOf(sent, settings), BigInt(settings.firstOffset) + BigInt(skipped)];
    const expected = (await decodePlainly(new Decoder(batch))).records.map((message) => ({
      ...START,
      offset: BigInt(message.offset),
      timestamp: Number(message.timestamp),
      key: message.key,
      value: message.value,
      headers: Object.entries(message.headers).map(([name, value]) => ({ name, value })),
    }));
    const [envelope, another] = (await decode(new Decoder(batch))).records;
    expect([envelope.offset, another]).toEqual([
      `${BigInt(settings.firstOffset) + BigInt(sent.length * 2)}`,
      undefined,
    ]);
    expect(recordsIn(envelope, { ...START, offset })).toEqual(expected.filter((record) => record.offset >= offset));
  });
  await fc.assert(property);
});

test('a batch that a fetch cut short is left to kafkajs, and a damaged one is an error', async () => {
  const batch = await batchOf([{ value: 'abc' }]);
  await expect(decode(new Decoder(batch.subarray(0, -1)))).rejects.toThrow('partial record batch');
  batch.writeInt32BE(2, 57);
  const [envelope] = (await decode(new Decoder(batch))).records;
  expect(() => recordsIn(envelope, START)).toThrow('The batch at offset 0 of t/3 is damaged.');
});

test('a Snappy message set from before Kafka 0.11 is read', async () => {
  await import('../../../cli/transports/kafka-client.js');
  const setOf = (message: object) => {
    const encoded = protocol('message/v1')({ timestamp: 5, ...message });
    return new (protocol('encoder'))().writeInt64(0).writeInt32(encoded.size()).writeEncoder(encoded).buffer;
  };
  const bytes = setOf({ compression: 2, value: snappy.compress(setOf({ key: 'k', value: 'v' })) });
  const [message] = await protocol('messageSet/decoder')(new Decoder(bytes), bytes.length);
  expect(recordsIn(message, START)).toEqual([
    { ...START, timestamp: 5, key: Buffer.from('k'), value: Buffer.from('v'), headers: [] },
  ]);
});
