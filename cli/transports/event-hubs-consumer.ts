import {
  EventHubConsumerClient,
  earliestEventPosition,
  type PartitionContext,
  type ReceivedEventData,
  type SubscriptionEventHandlers,
} from '@azure/event-hubs';
import type { SourceRecord } from '../../shared/record.js';
import { aborted } from '../run/signals.js';
import type { EventHubsTransport } from './event-hubs.js';
import { eventHubsError, recordOf } from './event-hubs-messages.js';
import { untilIdle } from './idle.js';
import type { Claim, Consumer, ConsumerOptions, Inbox } from './transport.js';

const RECEIVING = {
  startPosition: earliestEventPosition,
  // The SDK's JSON.parse would round long numbers.
  skipParsingBodyAsJson: true,
  trackLastEnqueuedEventProperties: true,
  maxBatchSize: 200,
  prefetchCount: 400,
  maxWaitTimeInSeconds: 5,
} as const;

/** One partition, from when the SDK's load balancer claims it until another processor does. */
class Ownership implements Claim {
  lost = false;
  /** The sequence number after the last event read. */
  next: bigint | undefined;
  private readonly uncommitted = new Map<bigint, ReceivedEventData>();

  constructor(
    private readonly partition: PartitionContext,
    private readonly subject: string,
  ) {}

  take(events: readonly ReceivedEventData[]): SourceRecord[] {
    return events.map((event) => {
      const record = recordOf(this.partition.eventHubName, Number(this.partition.partitionId), event);
      this.uncommitted.set(record.offset, event);
      this.next = record.offset + 1n;
      return record;
    });
  }

  async commit(records: readonly SourceRecord[]): Promise<void> {
    const last = this.uncommitted.get(records.at(-1)?.offset ?? -1n);
    for (const { offset } of records) this.uncommitted.delete(offset);
    if (!last) return;
    await this.partition.updateCheckpoint(last).catch((error) => Promise.reject(eventHubsError(error, this.subject)));
  }
}

export class EventHubsConsumer implements Consumer {
  private readonly ownerships = new Map<number, Ownership>();
  private client: EventHubConsumerClient | undefined;

  constructor(
    private readonly transport: EventHubsTransport,
    private readonly options: ConsumerOptions,
  ) {}

  async read(inbox: Inbox, signal: AbortSignal): Promise<void> {
    const { transport } = this;
    const { topic, group } = this.options;
    const broken = new AbortController();
    const stopped = AbortSignal.any([signal, broken.signal]);
    try {
      const client = group
        ? transport.consumerClient(topic, group, await transport.checkpoints())
        : transport.consumerClient(topic, EventHubConsumerClient.defaultConsumerGroupName);
      this.client = client;
      if (group) await transport.forgetEarlierHub(client, group);
      client.subscribe(this.handlers(inbox, stopped, broken), RECEIVING);
      const progress = { offsets: () => transport.offsets(client, group), reached: (at: number) => this.reached(at) };
      await (this.options.untilIdle ? untilIdle(progress, inbox, stopped) : aborted(stopped));
      broken.signal.throwIfAborted();
    } catch (error) {
      throw eventHubsError(error, transport.subject(topic));
    }
  }

  async close(): Promise<void> {
    // Ownership that cannot be given up runs out.
    await this.client?.close().catch(() => {});
  }

  private reached(partition: number): { next: bigint; claim: Claim } | undefined {
    const claim = this.ownerships.get(partition);
    return claim?.next === undefined ? undefined : { claim, next: claim.next };
  }

  private handlers(inbox: Inbox, stopped: AbortSignal, broken: AbortController): SubscriptionEventHandlers {
    const { ownerships } = this;
    const subject = this.transport.subject(this.options.topic);
    return {
      async processInitialize(partition): Promise<void> {
        ownerships.set(Number(partition.partitionId), new Ownership(partition, subject));
      },
      async processEvents(events, { partitionId, lastEnqueuedEventProperties }): Promise<void> {
        const claim = ownerships.get(Number(partitionId));
        if (!claim || stopped.aborted) return;
        const more = (events.at(-1)?.sequenceNumber ?? Infinity) < (lastEnqueuedEventProperties?.sequenceNumber ?? 0);
        inbox.add({ records: claim.take(events), more, claim });
        await inbox.room();
      },
      async processClose(_, { partitionId }): Promise<void> {
        const claim = ownerships.get(Number(partitionId));
        if (claim) claim.lost = true;
      },
      async processError(error): Promise<void> {
        // This one says that another processor has claimed the partition, and `processClose` follows.
        if ((error as { code?: unknown }).code !== 'ReceiverDisconnectedError') broken.abort(error);
      },
    };
  }
}
