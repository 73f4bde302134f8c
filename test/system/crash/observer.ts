import kafkajs, { type KafkaMessage } from 'kafkajs';
import { waitFor } from '../stack/process.js';

const PATIENCE_MS = 300_000;

/** A record's payload as text, without the schema in front of it. */
function payloadOf(bytes: Buffer) {
  return bytes.toString('utf8', bytes.lastIndexOf('"payload":'));
}

/**
 * What one topic holds and where its consumer groups stand, read without the product's code.
 * Every wait ends early when `assertAlive` throws.
 */
export async function observeTopic(brokers: string, topic: string, groups: string[], assertAlive: () => void) {
  const client = new kafkajs.Kafka({
    brokers: [brokers],
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 30_000,
    retry: { retries: 100, maxRetryTime: 1000 },
  });
  const [admin, consumer] = [client.admin(), client.consumer({ groupId: `observer-${topic}`, maxWaitTimeInMs: 200 })];
  /** `partition:offset` of each record that is a change. */
  const changes = new Set<string>();
  /** Tombstones that a restarted connector sent apart from their deletes, which may count as changes or not. */
  const strayTombstones = new Set<string>();
  /** Each event once, however often Debezium sent it. */
  const events = new Set<string>();
  const next = new Map<number, number>();
  const lastDeleted = new Map<number, string | undefined>();

  function until(what: string, probe: () => boolean | Promise<boolean>) {
    const probeWhileAlive = () => {
      assertAlive();
      return probe();
    };
    return waitFor(what, probeWhileAlive, PATIENCE_MS);
  }

  function note(partition: number, { key, value, offset }: KafkaMessage) {
    if (Number(offset) < (next.get(partition) ?? 0)) return;
    next.set(partition, Number(offset) + 1);
    const id = payloadOf(key!);
    const [, lsn, op] = (value && /"lsn":(\d+).*"op":"(\w)"/.exec(payloadOf(value))) ?? [];
    if (value) {
      changes.add(`${partition}:${offset}`);
      events.add(`${id} ${op} ${lsn}`);
    } else if (lastDeleted.get(partition) !== id) strayTombstones.add(`${partition}:${offset}`);
    lastDeleted.set(partition, op === 'd' ? id : undefined);
  }

  await admin.connect();
  await until(`the topic ${topic}`, async () => (await admin.listTopics()).includes(topic));
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    async eachBatch({ batch }) {
      for (const message of batch.messages) note(batch.partition, message);
    },
  });

  async function hasCommitted(groupId: string, ends: ReadonlyMap<number, number>) {
    const [{ partitions = [] } = {}] = await admin.fetchOffsets({ groupId, topics: [topic] });
    const committed = new Map(partitions.map(({ partition, offset }) => [partition, Number(offset)]));
    return [...ends].every(([partition, end]) => (committed.get(partition) ?? 0) >= end);
  }

  async function hasMembers(count: number) {
    const described = (await admin.describeGroups(groups)).groups;
    return described.every(({ state, members }) => state === 'Stable' && members.length === count);
  }

  return {
    changes,
    strayTombstones,
    until,
    repeatedEvents: () => changes.size - events.size,
    untilEvents: (count: number) => until(`${count} events in ${topic}`, () => events.size >= count),
    untilMembers: (count: number) => until(`${count} members in each group`, () => hasMembers(count)),
    /** Until every group has committed all that the topic holds now. */
    async untilCommitted() {
      const offsets = await admin.fetchTopicOffsets(topic);
      const ends = new Map(offsets.map(({ partition, high }) => [partition, Number(high)]));
      for (const group of groups) await until(`${group} to catch up`, () => hasCommitted(group, ends));
      await until('the last records', () => [...ends].every(([partition, end]) => (next.get(partition) ?? 0) >= end));
    },
    stop: () => Promise.all([admin.disconnect(), consumer.disconnect()]),
  };
}
