import type { Subscription } from '../../functions/subscriptions.js';
import { type Config, consumerGroup, sourceOf, type Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { Backlog } from '../run/backlog.js';
import type { Transport } from './transport.js';

const PEEK_BATCH = { records: 1000, bytes: 4 * 1024 * 1024 };

async function openTransport(context: Context, name: string): Promise<Transport> {
  const { kafka, eventHubs, redis } = context.config.sources.get(name) ?? {};
  if (kafka) return (await import('./kafka.js')).openKafka(context, name, kafka);
  if (eventHubs) return (await import('./event-hubs.js')).openEventHubs(context, name, eventHubs);
  if (redis) return new (await import('./redis.js')).RedisTransport(name, redis);
  throw new FanoutError('usage', `The source ${name} has no topics.`, {
    remedy: 'Use a source with kafka, eventHubs or redis.',
  });
}

/** The source of that name. Its SDK loads on first use, and the context closes it. */
export function transportOf(context: Context, source: string): Promise<Transport> {
  return context.resource(`transport/${source}`, async () => {
    const transport = await openTransport(context, source);
    context.onClose(() => transport.close());
    return transport;
  });
}

/** Where the config says that a table's changes are. */
export function topicOf(config: Config, { name, source, topic }: Table): { source: string; topic: string } {
  if (source !== undefined && config.sources.has(source) && topic !== undefined) return { source, topic };
  const missing = source !== undefined && config.sources.has(source) ? 'topic' : 'source';
  throw new FanoutError('config', `The table ${name} has no ${missing}.`, {
    remedy: `Set tables.${name}.${missing} in ${config.file ?? 'fanout.yaml'}, or read a file instead.`,
  });
}

export async function feedOf(context: Context, table: Table): Promise<{ transport: Transport; topic: string }> {
  const { source, topic } = topicOf(context.config, table);
  return { transport: await transportOf(context, source), topic };
}

/** Up to `limit` records from the start of the table's topic. It commits nothing. */
export async function* peek(context: Context, table: Table, { limit }: { limit: number }): AsyncIterable<SourceRecord> {
  const { transport, topic } = await feedOf(context, table);
  const consumer = transport.consumer({ topic, untilIdle: true });
  const backlog = new Backlog({ ...PEEK_BATCH, records: Math.min(limit, PEEK_BATCH.records) });
  const enough = new AbortController();
  const reading = Promise.allSettled([consumer.read(backlog, enough.signal).finally(() => backlog.end())]);
  try {
    for (let left = limit; left > 0; ) {
      const records = (await backlog.take())?.flatMap((delivery) => delivery.records);
      if (!records) break;
      yield* records.slice(0, left);
      left -= records.length;
    }
  } finally {
    enough.abort();
    backlog.close();
    await reading;
    await consumer.close();
  }
  const [result] = await reading;
  if (result.status === 'rejected') throw result.reason;
}

/** How many records the subscription has yet to commit. Undefined where there is no topic to ask. */
export async function lagOf(context: Context, { sink, table }: Subscription): Promise<number | undefined> {
  const source = sourceOf(context.config, table);
  if (!source || source.sanity || table.topic === undefined) return undefined;
  const { transport, topic } = await feedOf(context, table);
  return transport.lag(topic, consumerGroup(context.config, sink.name, table));
}
