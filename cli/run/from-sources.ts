import { type Subscription, subscriptionsOf } from '../../functions/subscriptions.js';
import { type Config, consumerGroup, sourceOf } from '../../shared/config/config.js';
import { FanoutError } from '../../shared/errors.js';
import { feedOf, topicOf } from '../transports/index.js';
import { discoverTables } from './discover.js';
import { backlogFor, mayStream, partName, pump } from './pump.js';
import { giveUp, persist, type Run } from './run.js';
import { aborted } from './signals.js';

/** Refuses a config from which a run could not tell what to consume. */
export function assertConsumable(config: Config): void {
  if (config.sources.size === 0) {
    const cause = config.file === undefined ? 'there is no fanout.yaml here' : `${config.file} has no sources`;
    throw new FanoutError('usage', `There is nothing to read: ${cause}.`, {
      remedy: 'Pass --from FILE, or add a source to the config. `fanout init` writes one to start from.',
    });
  }
  for (const table of config.tables.values()) if (!sourceOf(config, table)?.sanity) topicOf(config, table);
}

/** Consumes over one connection. What it had read but not committed when that broke is read again by the next. */
async function consumeOnce(run: Run, subscription: Subscription, onCommit: () => void): Promise<void> {
  const { context } = run;
  const { transport, topic } = await feedOf(context, subscription.table);
  const group = consumerGroup(context.config, subscription.sink.name, subscription.table);
  const consumer = transport.consumer({ topic, group, untilIdle: run.patienceMs !== undefined });
  const streams = mayStream(run, subscription, consumer);
  const backlog = backlogFor(run, subscription, streams);
  const pumped = new AbortController();
  const pumping = pump(run, subscription, backlog, { onCommit, streams }).finally(() => pumped.abort());
  const reading = consumer.read(backlog, pumped.signal).then(
    () => backlog.end(),
    (error: unknown) => {
      backlog.close();
      throw error;
    },
  );
  const results = await Promise.allSettled([reading, pumping]);
  await consumer.close();
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function follow(run: Run, subscription: Subscription): Promise<void> {
  const part = `Reading ${partName(subscription)}`;
  await persist(run, { part }, (recovered) => consumeOnce(run, subscription, recovered)).catch((cause: unknown) =>
    giveUp(run, part, cause),
  );
}

/** Gives each sink of each table a consumer group and a loop of its own, so that no outage delays another. */
export async function runFromSources(run: Run): Promise<void> {
  const { config, log } = run.context;
  const loops: Promise<void>[] = [];
  for await (const table of config.tables.size > 0 ? [...config.tables.values()] : discoverTables(run)) {
    // Sanity's events come over HTTP, and a job feeds them to the sinks.
    if (sourceOf(config, table)?.sanity) continue;
    const subscriptions = subscriptionsOf([table]);
    log.info(`Following ${table.topic} as ${table.name}: ${subscriptions.map(({ sink }) => sink.name).join(', ')}.`);
    loops.push(...subscriptions.map((subscription) => follow(run, subscription)));
  }
  await Promise.all(loops);
  if (run.patienceMs === undefined) await aborted(run.signal);
}
