import { createHash } from 'node:crypto';
import {
  type CheckpointStore,
  EventHubConsumerClient,
  EventHubProducerClient,
  parseEventHubConnectionString,
} from '@azure/event-hubs';
import { BlobCheckpointStore } from '@azure/eventhubs-checkpointstore-blob';
import type { TokenCredential } from '@azure/identity';
import type { ContainerClient } from '@azure/storage-blob';
import type { Source } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { lazy } from '../../shared/lazy.js';
import type { SourceRecord } from '../../shared/record.js';
import { azureCredential } from '../../shared/stores/azure-account.js';
import { openBlobContainer } from '../../shared/stores/azure-blob.js';
import { EventHubsConsumer } from './event-hubs-consumer.js';
import { eventHubsError, messageOf } from './event-hubs-messages.js';
import { type PartitionOffsets, totalUnread } from './offsets.js';
import type { Consumer, ConsumerOptions, Transport } from './transport.js';

type EventHubsSettings = NonNullable<Source['eventHubs']>;
type Access =
  { readonly connectionString: string } | { readonly namespace: string; readonly credential: TokenCredential };

/** The SDK's own retries wait for minutes. Ours are above it, where they are logged. */
const CLIENT_OPTIONS = {
  retryOptions: { maxRetries: 1, retryDelayInMs: 500, timeoutInMs: 30_000 },
  loadBalancingOptions: { strategy: 'greedy' },
} as const;

export class EventHubsTransport implements Transport {
  private readonly container: () => Promise<ContainerClient>;

  constructor(
    context: Context,
    private readonly name: string,
    settings: EventHubsSettings,
    private readonly access: Access,
  ) {
    this.container = lazy(async () => {
      const container = await openBlobContainer(settings.checkpoints, context.config.azure);
      if (!(await container.exists())) await container.createIfNotExists();
      return container;
    });
  }

  /** AMQP cannot list a namespace's hubs, but a hub's own connection string names it. */
  async topics(): Promise<string[]> {
    const { access } = this;
    const hub = 'connectionString' in access && parseEventHubConnectionString(access.connectionString).eventHubName;
    if (hub) return [hub];
    throw new FanoutError('config', `The hubs of ${this.name} cannot be listed over AMQP.`, {
      remedy: 'List the tables in the config, each with its hub as topic.',
    });
  }

  consumer(options: ConsumerOptions): Consumer {
    return new EventHubsConsumer(this, options);
  }

  async lag(hub: string, group: string): Promise<number> {
    const client = this.consumerClient(hub, group);
    return this.closing(client, hub, async () => totalUnread(await this.offsets(client, group)));
  }

  async send(hub: string, records: readonly SourceRecord[]): Promise<void> {
    const { access } = this;
    const client =
      'connectionString' in access
        ? new EventHubProducerClient(access.connectionString, hub, CLIENT_OPTIONS)
        : new EventHubProducerClient(access.namespace, hub, access.credential, CLIENT_OPTIONS);
    await this.closing(client, hub, async () => {
      const ids = await client.getPartitionIds();
      const slots = records.map(({ key, partition }) =>
        key ? createHash('sha256').update(key).digest().readUInt32BE() : partition,
      );
      for (const [slot, partitionId] of ids.entries()) {
        const own = records.filter((_, at) => (slots[at] ?? 0) % ids.length === slot);
        await this.sendToPartition(client, partitionId, own);
      }
    });
  }

  async close(): Promise<void> {}

  subject(hub: string): string {
    return `Event Hubs ${this.name}, hub ${hub}`;
  }

  consumerClient(hub: string, group: string, store?: CheckpointStore): EventHubConsumerClient {
    const { access } = this;
    if ('connectionString' in access) {
      return store
        ? new EventHubConsumerClient(group, access.connectionString, hub, store, CLIENT_OPTIONS)
        : new EventHubConsumerClient(group, access.connectionString, hub, CLIENT_OPTIONS);
    }
    return store
      ? new EventHubConsumerClient(group, access.namespace, hub, access.credential, store, CLIENT_OPTIONS)
      : new EventHubConsumerClient(group, access.namespace, hub, access.credential, CLIENT_OPTIONS);
  }

  async checkpoints(): Promise<CheckpointStore> {
    return new BlobCheckpointStore(await this.container());
  }

  /** Checkpoints outlive their hub, and would skip the start of a new hub of the same name. */
  async forgetEarlierHub(client: EventHubConsumerClient, group: string): Promise<void> {
    const { createdOn } = await client.getEventHubProperties();
    const container = await this.container();
    const prefix = `${client.fullyQualifiedNamespace}/${client.eventHubName}/${group}/checkpoint/`.toLowerCase();
    // A blob's time is cut to the second.
    const isEarlier = (written: Date): boolean => written.getTime() + 1000 <= createdOn.getTime();
    for await (const { name, properties } of container.listBlobsFlat({ prefix })) {
      if (isEarlier(properties.lastModified)) await container.getBlobClient(name).deleteIfExists();
    }
  }

  async offsets(client: EventHubConsumerClient, group: string | undefined): Promise<PartitionOffsets[]> {
    const { fullyQualifiedNamespace, eventHubName } = client;
    const ids = await client.getPartitionIds();
    const partitions = await Promise.all(ids.map((id) => client.getPartitionProperties(id)));
    const checkpoints = group
      ? await (await this.checkpoints()).listCheckpoints(fullyQualifiedNamespace, eventHubName, group)
      : [];
    return partitions.map(({ partitionId, isEmpty, beginningSequenceNumber, lastEnqueuedSequenceNumber }) => {
      const done = checkpoints.find((checkpoint) => checkpoint.partitionId === partitionId)?.sequenceNumber;
      const high = BigInt(lastEnqueuedSequenceNumber + 1);
      const low = isEmpty ? high : BigInt(beginningSequenceNumber);
      return { partition: Number(partitionId), low, high, next: done === undefined ? -1n : BigInt(done + 1) };
    });
  }

  private async sendToPartition(
    client: EventHubProducerClient,
    partitionId: string,
    records: readonly SourceRecord[],
  ): Promise<void> {
    let batch = await client.createBatch({ partitionId });
    for (const record of records) {
      if (batch.tryAdd(messageOf(record))) continue;
      await client.sendBatch(batch);
      batch = await client.createBatch({ partitionId });
      if (batch.tryAdd(messageOf(record))) continue;
      throw new FanoutError('record-too-large', `The record at ${record.origin} is larger than the hub allows.`);
    }
    await client.sendBatch(batch);
  }

  private async closing<T>(client: { close(): Promise<void> }, hub: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw eventHubsError(error, this.subject(hub));
    } finally {
      await client.close();
    }
  }
}

export async function openEventHubs(context: Context, name: string, settings: EventHubsSettings): Promise<Transport> {
  const { connectionString, namespace = '' } = settings;
  if (!connectionString) {
    return new EventHubsTransport(context, name, settings, { namespace, credential: await azureCredential() });
  }
  try {
    parseEventHubConnectionString(connectionString);
  } catch (cause) {
    throw new FanoutError('config', `sources.${name}.eventHubs.connectionString: ${(cause as Error).message}`, {
      remedy: "Copy it whole from the namespace's Shared access policies page.",
    });
  }
  return new EventHubsTransport(context, name, settings, { connectionString });
}
