import { randomUUID } from 'node:crypto';
import type { Batch, Consumer as Client, EachBatchPayload } from 'kafkajs';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { aborted } from '../run/signals.js';
import { type Progress, untilIdle } from './idle.js';
import type { KafkaTransport } from './kafka.js';
import { kafkaError, QUICK_RETRIES } from './kafka-client.js';
import { Feeder } from './kafka-feeder.js';
import type { Claim, Consumer, ConsumerOptions, Inbox } from './transport.js';

const MIB = 1024 * 1024;
const HEARTBEATS_PER_SESSION = 10;
/** A record ends the wait at once. This is how long closing a quiet consumer takes. */
const FETCH_WAIT_MS = { finite: 100, endless: 500 };
const VERIFY_EVERY_MS = 1000;
const REBALANCING = /^(REBALANCE_IN_PROGRESS|ILLEGAL_GENERATION|UNKNOWN_MEMBER_ID)$/;

/** The partitions that the group gave this member, until its next rebalance. */
class Assignment implements Claim {
  lost = false;
  /** The offset after the last record read, by partition. */
  readonly read = new Map<number, bigint>();
  readonly committed = new Map<number, bigint>();
  /** The partitions that had more than their last fetch brought. */
  readonly behind = new Set<number>();

  constructor(
    readonly partitions: readonly number[],
    private readonly consumer: KafkaConsumer,
  ) {}

  commit(records: readonly SourceRecord[]): Promise<void> {
    const last = new Map<number, bigint>();
    for (const { partition, offset } of records) last.set(partition, offset);
    return this.consumer.commit(this, new Map([...last].map(([partition, offset]) => [partition, offset + 1n])));
  }
}

export class KafkaConsumer implements Consumer {
  readonly commitsByOffset = true;
  private readonly client: Client;
  private readonly heartbeatMs: number;
  private assignment: Assignment | undefined;
  private verifiedAt = 0;

  constructor(
    private readonly transport: KafkaTransport,
    private readonly options: ConsumerOptions,
  ) {
    const { config } = transport.context;
    const sessionTimeout = config.sources.get(transport.name)?.kafka?.sessionTimeout ?? 0;
    this.heartbeatMs = Math.round(sessionTimeout / HEARTBEATS_PER_SESSION);
    this.client = transport.client.consumer({
      groupId: options.group ?? `${config.consumerGroupPrefix}-peek-${randomUUID()}`,
      sessionTimeout,
      heartbeatInterval: this.heartbeatMs,
      allowAutoTopicCreation: false,
      maxWaitTimeInMs: FETCH_WAIT_MS[options.untilIdle ? 'finite' : 'endless'],
      maxBytesPerPartition: 2 * MIB,
      maxBytes: 4 * MIB,
      retry: { ...QUICK_RETRIES, restartOnFailure: async () => false },
    });
  }

  async read(inbox: Inbox, signal: AbortSignal): Promise<void> {
    const { topic } = this.options;
    const broken = new AbortController();
    const stopped = AbortSignal.any([signal, broken.signal]);
    this.listen((error) => broken.abort(error));
    const feeder = new Feeder(inbox, (error) => broken.abort(error));
    try {
      await this.client.connect();
      await this.client.subscribe({ topic, fromBeginning: true });
      const eachBatch = (payload: EachBatchPayload): Promise<void> => this.deliver(payload, feeder, stopped);
      await this.client.run({ autoCommit: false, eachBatchAutoResolve: false, eachBatch });
      await (this.options.untilIdle ? untilIdle(this.progress(), feeder, stopped) : aborted(stopped));
      broken.signal.throwIfAborted();
    } catch (error) {
      this.loseAssignment();
      throw kafkaError(error, this.transport.subject(topic));
    }
  }

  async commit(assignment: Assignment, offsets: ReadonlyMap<number, bigint>): Promise<void> {
    const { topic } = this.options;
    await this.assertSameTopic(assignment, [...offsets.keys()]);
    if (assignment.lost) return;
    try {
      await this.client.commitOffsets([...offsets].map(([partition, at]) => ({ topic, partition, offset: `${at}` })));
      for (const [partition, offset] of offsets) assignment.committed.set(partition, offset);
    } catch (error) {
      // The next owner reads these records again, which every sink allows.
      if (REBALANCING.test((error as { type?: string }).type ?? '')) assignment.lost = true;
      else throw kafkaError(error, this.transport.subject(topic));
    }
  }

  async close(): Promise<void> {
    this.loseAssignment();
    await this.client.disconnect().catch(() => {});
  }

  private loseAssignment(): void {
    if (this.assignment) this.assignment.lost = true;
  }

  private listen(onCrash: (error: Error) => void): void {
    const { client } = this;
    const { topic, group } = this.options;
    client.on(client.events.CRASH, ({ payload }) => onCrash(payload.error));
    client.on(client.events.REBALANCING, () => this.loseAssignment());
    client.on(client.events.GROUP_JOIN, ({ payload }) => {
      const partitions = payload.memberAssignment[topic] ?? [];
      const log = this.transport.context.log[this.assignment ? 'info' : 'debug'];
      log(`${group} now has the partitions [${partitions.join(', ')}] of ${topic}.`);
      this.loseAssignment();
      this.assignment = new Assignment(partitions, this);
    });
    // This event also tells of batches that hold only transaction markers, which `eachBatch` never sees.
    client.on(client.events.END_BATCH_PROCESS, ({ payload }) => {
      this.assignment?.read.set(payload.partition, BigInt(payload.lastOffset) + 1n);
      if (payload.offsetLag === '0') this.assignment?.behind.delete(payload.partition);
    });
  }

  /** Returns once the fetch before this one is in the inbox, so that the next fetch overlaps the work on this one. */
  private async deliver(payload: EachBatchPayload, feeder: Feeder, stopped: AbortSignal): Promise<void> {
    const { topic, partition, messages, fetchedOffset } = payload.batch as Batch & { fetchedOffset: string };
    const { assignment } = this;
    if (!assignment) return;
    if (stopped.aborted) return void this.client.pause([{ topic }]);
    const from = { topic, partition, offset: BigInt(fetchedOffset) };
    if (this.options.group !== undefined && !assignment.committed.has(partition)) {
      // Marks where reading began, so that `assertSameTopic` has something to miss.
      await this.commit(assignment, new Map([[partition, from.offset]]));
    }
    if (payload.batch.offsetLag() === '0') assignment.behind.delete(partition);
    else assignment.behind.add(partition);
    const { empty } = feeder;
    feeder.add({ messages, from, claim: assignment, isBehind: () => assignment.behind.size > 0 });
    payload.resolveOffset(payload.batch.lastOffset());
    await this.beatUntil(empty, payload.heartbeat);
  }

  /** kafkajs sends no heartbeat while it waits for us. One that fails starts the rebalance. */
  private beatUntil(ready: Promise<void>, heartbeat: () => Promise<void>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve, reject) => {
      timer = setInterval(() => heartbeat().catch(reject), this.heartbeatMs / 2);
      ready.then(resolve);
    }).finally(() => clearInterval(timer));
  }

  /**
   * Deleting a topic deletes its committed offsets. If ours are gone, an offset of the old topic must not be committed
   * to the new one, where it would skip records.
   */
  private async assertSameTopic(assignment: Assignment, partitions: readonly number[]): Promise<void> {
    const { topic, group } = this.options;
    const marked = partitions.filter((partition) => assignment.committed.has(partition));
    if (group === undefined || marked.length === 0 || performance.now() - this.verifiedAt < VERIFY_EVERY_MS) return;
    const committed = await this.transport.committed(topic, group);
    this.verifiedAt = performance.now();
    if (assignment.lost || marked.every((partition) => (committed.get(partition) ?? -1n) >= 0n)) return;
    throw new FanoutError('conflict', `${this.transport.subject(topic)} was made anew, and is read from its start.`);
  }

  /** Waits only for this member's partitions. The others are for their owners to finish. */
  private progress(): Progress {
    return {
      offsets: async () => {
        const partitions = await this.transport.offsets(this.options.topic, this.options.group);
        const claim = this.assignment;
        return partitions.filter(({ partition }) => !claim || claim.lost || claim.partitions.includes(partition));
      },
      reached: (partition) => {
        const claim = this.assignment;
        const next = claim?.read.get(partition);
        return claim && next !== undefined ? { claim, next } : undefined;
      },
    };
  }
}
