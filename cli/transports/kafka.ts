import kafkajs, { type Admin, type Kafka, type Message, type Producer } from 'kafkajs';
import type { Context } from '../../shared/context.js';
import { lazy } from '../../shared/lazy.js';
import type { SourceRecord } from '../../shared/record.js';
import { type RetryPolicy, withRetry } from '../../shared/retry.js';
import { createKafkaClient, type KafkaSettings, kafkaError } from './kafka-client.js';
import { KafkaConsumer } from './kafka-consumer.js';
import { type PartitionOffsets, totalUnread } from './offsets.js';
import type { Consumer, ConsumerOptions, Transport } from './transport.js';

/** A broker that has just started, or has never had a group, needs a moment that kafkajs does not give it. */
const WHILE_COORDINATOR_LOADS: RetryPolicy = { attempts: 7, retries: ({ message }) => /coordinator/i.test(message) };

function messageOf({ key, value, headers, partition }: SourceRecord, partitions: number): Message {
  const named = Object.fromEntries(headers.map((header) => [header.name, header.value ?? '']));
  // A key picks the partition as Debezium's own producer would, so a row's changes stay in one.
  return { key, value, headers: named, partition: key ? undefined : partition % partitions };
}

export class KafkaTransport implements Transport {
  private readonly adminClient: Admin;
  private producerClient: Producer | undefined;
  private readonly connectAdmin = lazy(() => this.adminClient.connect());

  constructor(
    readonly context: Context,
    readonly name: string,
    readonly client: Kafka,
  ) {
    this.adminClient = client.admin();
  }

  topics(): Promise<string[]> {
    return this.ask('', (admin) => admin.listTopics());
  }

  consumer(options: ConsumerOptions): Consumer {
    return new KafkaConsumer(this, options);
  }

  async lag(topic: string, group: string): Promise<number> {
    return totalUnread(await this.offsets(topic, group));
  }

  async offsets(topic: string, group: string | undefined): Promise<PartitionOffsets[]> {
    const bounds = await this.ask(topic, (admin) => admin.fetchTopicOffsets(topic));
    const committed = group === undefined ? undefined : await this.committed(topic, group);
    return bounds.map(({ partition, low, high }) => ({
      partition,
      low: BigInt(low),
      high: BigInt(high),
      next: committed?.get(partition) ?? -1n,
    }));
  }

  async committed(topic: string, groupId: string): Promise<Map<number, bigint>> {
    const [offsets] = await withRetry(WHILE_COORDINATOR_LOADS, () =>
      this.ask(topic, (admin) => admin.fetchOffsets({ groupId, topics: [topic] })),
    );
    return new Map(offsets?.partitions.map(({ partition, offset }) => [partition, BigInt(offset)]));
  }

  async send(topic: string, records: readonly SourceRecord[]): Promise<void> {
    await this.ask(topic, async (admin) => {
      if (!(await admin.listTopics()).includes(topic)) await admin.createTopics({ topics: [{ topic }] });
      const partitions = (await admin.fetchTopicMetadata({ topics: [topic] })).topics[0]?.partitions.length ?? 1;
      this.producerClient ??= this.client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
      await this.producerClient.connect();
      await this.producerClient.send({ topic, messages: records.map((record) => messageOf(record, partitions)) });
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.adminClient.disconnect(), this.producerClient?.disconnect()]);
  }

  subject(topic: string): string {
    return topic ? `Kafka ${this.name}, topic ${topic}` : `Kafka ${this.name}`;
  }

  private async ask<T>(topic: string, question: (admin: Admin) => Promise<T>): Promise<T> {
    try {
      await this.connectAdmin();
      return await question(this.adminClient);
    } catch (error) {
      throw kafkaError(error, this.subject(topic));
    }
  }
}

export async function openKafka(context: Context, name: string, settings: KafkaSettings): Promise<Transport> {
  return new KafkaTransport(context, name, await createKafkaClient(context, settings));
}
