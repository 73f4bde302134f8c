import { setTimeout as sleep } from 'node:timers/promises';
import { sourceOf, type Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import { handlerOf, type Subscription, subscriptionsOf } from '../subscriptions.js';
import { type Entry, Inbox } from './inbox.js';
import { recordOf } from './record.js';

const EVENTS_PER_BATCH = 100;

/** A site reads its content from Sanity again, and a page rendered from the old answer would stay stale. */
async function awaitQueries(context: Context, { sink, table }: Subscription, { receivedAt }: Entry): Promise<void> {
  if (sink.name !== 'pages' && sink.name !== 'builds') return;
  const lag = sourceOf(context.config, table)?.sanity?.queryLag ?? 0;
  const left = Math.min(lag, receivedAt + lag - Date.now());
  if (left > 0) await sleep(left);
}

async function catchUp(context: Context, subscription: Subscription, inbox: Inbox): Promise<void> {
  const { sink, table } = subscription;
  for (let hasFed = false; ; hasFed = true) {
    const entries = await inbox.unread(sink.name, EVENTS_PER_BATCH);
    const last = entries.at(-1);
    if (!last) return hasFed ? inbox.trim(subscriptionsOf([table]).map((other) => other.sink.name)) : undefined;
    await awaitQueries(context, subscription, last);
    await handlerOf(context, subscription)(entries.map((entry) => recordOf(table, entry)));
    await inbox.commit(sink.name, last);
  }
}

/** Runs `work` one call at a time, and lets it end before the stores close. Calls during a run share the next one. */
function inTurns(context: Context, work: () => Promise<void>): () => Promise<void> {
  let settled = Promise.resolve();
  let next: Promise<void> | undefined;
  context.onClose(() => settled);
  return () => {
    next ??= settled.then(() => {
      next = undefined;
      return work();
    });
    settled = next.catch(() => {});
    return next;
  };
}

/** Gives one sink all the stored events that it has not had. Two instances may give it the same; sinks allow that. */
export async function feed(context: Context, subscription: Subscription): Promise<void> {
  const run = await context.resource(`sanity/${subscription.sink.name}/${subscription.table.name}`, async () => {
    const inbox = new Inbox(await context.state(), subscription.table.name);
    return inTurns(context, () => catchUp(context, subscription, inbox));
  });
  await run();
}

/** Starts feeding each sink of the table and waits for none. What fails here is left to the jobs. */
export function startFeeding(context: Context, table: Table): void {
  for (const subscription of subscriptionsOf([table])) {
    feed(context, subscription).catch((cause: unknown) => {
      const { message, remedy } = classify(cause);
      context.log.warn(message, { table: table.name, sink: subscription.sink.name, remedy });
    });
  }
}
