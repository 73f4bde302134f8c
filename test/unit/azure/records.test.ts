import { createRequire } from 'node:module';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { eventHubsRecords } from '../../../functions/triggers/event-hubs-records.js';
import { kafkaRecords } from '../../../functions/triggers/kafka-records.js';
import {
  eventHubsMessage,
  type HostMessage,
  json,
  kafkaMessage,
  longs,
  strings,
} from '../../support/functions-messages.js';
import { installWorker } from '../../support/functions-worker.mjs';

const worker = installWorker(() => {});
const { app } = createRequire(import.meta.url)('@azure/functions');

let received;
app.generic('capture', {
  trigger: { type: 'kafkaTrigger', name: 'records' },
  handler: (messages, context) => {
    received = [messages, context.triggerMetadata];
  },
});

/** Sends a message through the library's own conversions. `changes` replace parts of its metadata. */
async function deliver(read, message: HostMessage, changes = {}, topic = 'orders') {
  const triggerMetadata = Object.entries({ ...message.triggerMetadata, ...changes }).filter(([, value]) => value);
  await worker.invoke('capture', { ...message, triggerMetadata: Object.fromEntries(triggerMetadata) });
  return read(topic, ...received);
}

const record = (fields = {}) => ({
  topic: 'orders',
  partition: 2,
  offset: 7n,
  timestamp: Date.UTC(2026, 0, 1, 12),
  key: Buffer.from('{"id":1}'),
  value: Buffer.from('{"op":"c"}'),
  headers: [],
  ...fields,
});

const bytes = (minLength: number) => fc.uint8Array({ minLength }).map((array) => Buffer.from(array));
const anyRecord = fc
  .record({
    offset: fc.bigInt({ min: 0n, max: 2n ** 63n - 1n }),
    timestamp: fc.option(fc.integer({ min: 1, max: 4e12 })),
    key: bytes(0),
    value: fc.option(bytes(1)),
    headers: fc.uniqueArray(fc.record({ name: fc.stringMatching(/^[a-z_][\w.]{0,6}$/), value: fc.option(bytes(0)) }), {
      selector: ({ name }) => name,
    }),
  })
  .map(record);

describe.each([
  ['Kafka', kafkaRecords, kafkaMessage, 'OffsetArray'],
  ['Event Hubs', eventHubsRecords, eventHubsMessage, 'SequenceNumberArray'],
])('the %s trigger', (_, read, toMessage, offsets) => {
  it('gives back any batch exactly: bytes that are not UTF-8, tombstones, headers and 63-bit offsets', () =>
    fc.assert(
      fc.asyncProperty(fc.array(anyRecord, { minLength: 1 }), async (records) => {
        expect(await deliver(read, toMessage(records))).toEqual(records);
      }),
    ));

  it('keeps each value with its own key and offset around a tombstone and a record without a key', async () => {
    const records = [
      record({ key: null }),
      record({ offset: 8n, value: null }),
      record({ offset: 9n, key: Buffer.from('{"id":2}') }),
    ];
    expect(await deliver(read, toMessage(records))).toEqual(records);
  });

  it.each([
    ['halves with a negative low word', longs([2n ** 32n + 2n ** 31n]), 6442450944n],
    ['a number', json([6442450944]), 6442450944n],
    ['digits', json(['9007199254740993']), 9007199254740993n],
  ])('reads an offset that comes as %s', async (_, sent, expected) => {
    expect(await deliver(read, toMessage([record()]), { [offsets]: sent })).toMatchObject([{ offset: expected }]);
  });

  it.each([
    ['was rounded', strings(['9007199254740993'])],
    ['is negative', longs([-1n])],
    ['is a fraction', json([1.5])],
    ['is empty', json([''])],
  ])('fails a batch whose offset %s', async (_, sent) => {
    await expect(deliver(read, toMessage([record()]), { [offsets]: sent })).rejects.toThrow(
      /not an exact whole number/,
    );
  });

  it('fails the batch, blaming no record, when the host has left a tombstone out of the values', async () => {
    const records = [record(), record({ offset: 8n, value: null }), record({ offset: 9n })];
    const message = { ...toMessage(records), data: toMessage([records[0], records[2]]).data };
    await expect(deliver(read, message)).rejects.toMatchObject({
      fault: 'setup',
      message: expect.stringContaining('2 messages, and 3 in'),
    });
  });

  it('fails a batch sent as text, whose numbers the library has already rounded', async () => {
    const message = { ...toMessage([record()]), data: strings(['{"id":9007199254740993}']) };
    await expect(deliver(read, message)).rejects.toThrow(/not a list of bytes/);
  });
});

describe('the Kafka trigger', () => {
  const one = kafkaMessage([record()]);

  it('keeps the partition of each record in a mixed batch', async () => {
    const records = [record({ partition: 1 }), record({ partition: 0 })];
    expect(await deliver(kafkaRecords, kafkaMessage(records))).toEqual(records);
  });

  it.each([
    ['text', json(['{"id":9007199254740993}']), '{"id":9007199254740993}'],
    ['text that is nearly base64', json(['abc']), 'abc'],
    [
      'a Buffer that the library has rebuilt',
      { collectionBytes: { bytes: [Buffer.from('a longer key')] } },
      'a longer key',
    ],
  ])('reads a key that comes as %s', async (_, KeyArray, expected) => {
    expect(await deliver(kafkaRecords, one, { KeyArray })).toMatchObject([{ key: Buffer.from(expected) }]);
  });

  it('fails a batch whose keys the library has parsed, and so rounded', async () => {
    const KeyArray = strings(['{"id":9007199254740993}']);
    await expect(deliver(kafkaRecords, one, { KeyArray })).rejects.toThrow(/a key is neither bytes nor text/);
  });

  it.each(['KeyArray', 'PartitionArray', 'TimestampArray', 'HeadersArray'])(
    'fails a batch whose %s is out of line',
    async (name) => {
      await expect(deliver(kafkaRecords, one, { [name]: json([]) })).rejects.toThrow(/1 messages, and 0 in/);
    },
  );

  it('keeps the name of a topic that looks like a number', async () => {
    const message = kafkaMessage([record({ topic: '1.10' })]);
    expect(await deliver(kafkaRecords, message, {}, '1.10')).toMatchObject([{ topic: '1.10' }]);
  });

  it('keeps repeated headers, and the case of their names', async () => {
    const headers = [
      { name: 'Trace', value: Buffer.from('a') },
      { name: 'Trace', value: null },
    ];
    expect(await deliver(kafkaRecords, kafkaMessage([record({ headers })]))).toMatchObject([{ headers }]);
  });
});

describe('the Event Hubs trigger', () => {
  const one = eventHubsMessage([record()]);

  it.each(['2026-01-01T12:00:00.1230000', '2026-01-01T12:00:00.123Z', '2026-01-01T13:00:00.123+01:00'])(
    'reads the time %s the same in any time zone',
    async (time) => {
      vi.stubEnv('TZ', 'Asia/Tokyo');
      const [{ timestamp }] = await deliver(eventHubsRecords, one, { EnqueuedTimeUtcArray: json([time]) });
      vi.unstubAllEnvs();
      expect(timestamp).toBe(Date.UTC(2026, 0, 1, 12, 0, 0, 123));
    },
  );

  it("takes Debezium Server's partition key as the key, but not a hash, and never from the list that drops nulls", async () => {
    const partitionKeys = [null, '{"id":9007199254740993}', '5d41402abc4b2a76'];
    const records = await deliver(eventHubsRecords, eventHubsMessage([record(), record(), record()]), {
      PartitionKeyArray: strings(partitionKeys),
      SystemPropertiesArray: json(partitionKeys.map((PartitionKey) => ({ PartitionKey }))),
    });
    expect(records.map(({ key }) => key?.toString())).toEqual([undefined, '{"id":9007199254740993}', undefined]);
  });

  it('keeps the text and numbers of AMQP properties, even text that looks like base64', async () => {
    const changes = { SystemPropertiesArray: json([{}]), PropertiesArray: json([{ db: 'shop', lsn: 12 }]) };
    const [{ headers }] = await deliver(eventHubsRecords, one, changes);
    expect(headers.map(({ name, value }) => `${name}=${value}`)).toEqual(['db=shop', 'lsn=12']);
  });

  it('finds the sequence number and partition where other versions of the host put them', async () => {
    const changes = {
      SequenceNumberArray: null,
      PartitionContext: null,
      TriggerPartitionContext: json({ PartitionId: '3' }),
    };
    expect(await deliver(eventHubsRecords, one, changes)).toMatchObject([{ offset: 7n, partition: 3 }]);
  });

  it('fails a batch that names no partition, since a guess would make new records look like duplicates', async () => {
    await expect(deliver(eventHubsRecords, one, { PartitionContext: null })).rejects.toThrow(/partition id is missing/);
  });
});
