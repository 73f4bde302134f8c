import type { EventDataBatch, ReceivedEventData } from '@azure/event-hubs';
import { KAFKA_KEY, keyInPartitionKey } from '../../functions/triggers/event-hubs-keys.js';
import { classify, type ErrorKind, FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';

const FAULTS: Readonly<Record<string, readonly [kind: ErrorKind, remedy?: string]>> = {
  UnauthorizedError: ['unauthorized', 'Check the connection string, or give the identity an Event Hubs data role.'],
  MessagingEntityNotFoundError: ['not-found', 'Create the hub and its consumer groups; `fanout infra` lists them.'],
  ServerBusyError: ['throttled'],
  QuotaExceededError: ['throttled'],
};

export function eventHubsError(error: unknown, subject: string): FanoutError {
  const failure = error instanceof AggregateError ? error.errors.at(-1) : error;
  if (!(failure instanceof Error) || failure.name !== 'MessagingError') return classify(failure, subject);
  const [kind = 'unavailable', remedy] = FAULTS[String((failure as { code?: unknown }).code)] ?? [];
  return new FanoutError(kind, `${subject}: ${failure.message}`, { remedy, cause: error });
}

function bytesOf(value: unknown): Buffer | null {
  if (value === null || value === undefined) return null;
  if (Buffer.isBuffer(value)) return value;
  return Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
}

/** The same record as the Event Hubs trigger makes, so that either can take over from the other. */
export function recordOf(topic: string, partition: number, event: ReceivedEventData): SourceRecord {
  const value = bytesOf(event.body);
  // In `properties` and `systemProperties` the SDK has turned bytes into objects with a member for each.
  const { messageAnnotations, applicationProperties = {} } = event.getRawAmqpMessage();
  return {
    topic,
    partition,
    offset: BigInt(event.sequenceNumber),
    timestamp: event.enqueuedTimeUtc.getTime(),
    key: bytesOf(messageAnnotations?.[KAFKA_KEY]) ?? keyInPartitionKey(event.partitionKey),
    value: value?.length ? value : null,
    headers: Object.entries(applicationProperties).map(([name, property]) => ({ name, value: bytesOf(property) })),
  };
}

/** A record as Event Hubs would store it had it come through the Kafka endpoint. */
export function messageOf({ key, value, headers }: SourceRecord): Parameters<EventDataBatch['tryAdd']>[0] {
  return {
    body: value ?? Buffer.alloc(0),
    bodyType: 'data',
    messageAnnotations: key ? { [KAFKA_KEY]: key } : {},
    // AMQP has binary properties, although the SDK's types do not.
    applicationProperties: Object.fromEntries(headers.map((header) => [header.name, header.value as never])),
  };
}
