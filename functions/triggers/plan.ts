import { type Config, consumerGroup, portableName, sourceOf, type Table } from '../../shared/config/config.js';
import type { Environment } from '../../shared/config/document.js';
import type { SourceRecord } from '../../shared/record.js';
import { type Subscription, subscriptionsOf } from '../subscriptions.js';
import { type Binding, configError, type Feed } from './binding.js';
import { eventHubsBinding } from './event-hubs-binding.js';
import { eventHubsRecords } from './event-hubs-records.js';
import type { Metadata } from './host-values.js';
import { kafkaBinding } from './kafka-binding.js';
import { kafkaRecords } from './kafka-records.js';

const LONGEST_FUNCTION_NAME = 127;

/** One sink following one topic. */
export interface Trigger {
  readonly name: string;
  readonly subscription: Subscription;
  readonly feed: Feed;
  readonly binding: Binding;
  recordsOf(messages: unknown, metadata: Metadata): SourceRecord[];
}

/** `kind` is a sink, `timer` or `http`, so that no table can take the name of a job or a route. */
export function functionName(kind: string, name: string): string {
  return portableName(`${kind}-${name}`, LONGEST_FUNCTION_NAME);
}

function topicOf(config: Config, { name, topic }: Table): string {
  if (topic !== undefined && /^[\w.-]+$/.test(topic)) return topic;
  const remedy = 'Give the name of one topic or event hub. A list or a pattern cannot be followed.';
  throw configError(config, `tables.${name}.topic`, 'A function reads exactly one topic.', remedy);
}

function triggerOf(config: Config, env: Environment, subscription: Subscription): Trigger | undefined {
  const { sink, table } = subscription;
  const { kafka, eventHubs } = sourceOf(config, table) ?? {};
  if (table.source === undefined || !(kafka || eventHubs)) return undefined;
  const topic = topicOf(config, table);
  const feed = { config, env, sourceName: table.source, topic, consumerGroup: consumerGroup(config, sink.name, table) };
  const binding = kafka ? kafkaBinding(feed, kafka) : eventHubs && eventHubsBinding(feed, eventHubs);
  const read = kafka ? kafkaRecords : eventHubsRecords;
  const name = functionName(sink.name, table.name);
  return (
    binding && { name, subscription, feed, binding, recordsOf: (messages, metadata) => read(topic, messages, metadata) }
  );
}

export function planTriggers(config: Config, env: Environment): Trigger[] {
  return subscriptionsOf(config.tables.values()).flatMap((subscription) => triggerOf(config, env, subscription) ?? []);
}

/** Why a table has no trigger. One from Sanity needs none: its changes come through a route. */
export function unreadTables(config: Config): string[] {
  return [...config.tables.values()].flatMap((table) => {
    const source = sourceOf(config, table);
    const unread = `No function reads the table ${table.name}`;
    if (!source) return `${unread}: it has no source. Give it a Kafka or Event Hubs source.`;
    return source.redis ? `${unread}: a Redis source has no trigger. Consume it with \`fanout run\`.` : [];
  });
}
