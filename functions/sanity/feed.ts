import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import { handlerOf, type Subscription, subscriptionsOf } from '../subscriptions.js';
import { Inbox } from './inbox.js';
import { recordOf } from './record.js';

const EVENTS_PER_BATCH = 100;

async function catchUp(context: Context, subscription: Subscription): Promise<void> {
  const { sink, table } = subscription;
  const inbox = new Inbox(await context.state(), table.name);
  for (let hasFed = false; ; hasFed = true) {
    const entries = await inbox.unread(sink.name, EVENTS_PER_BATCH);
    const last = entries.at(-1);
    if (!last) return hasFed ? inbox.trim(subscriptionsOf([table]).map((other) => other.sink.name)) : undefined;
    await handlerOf(context, subscription)(entries.map((entry) => recordOf(table, entry)));
    await inbox.commit(sink.name, last);
  }
}

/** Runs `work` one call at a time. Calls that come during a run share the next one. */
function inTurns(work: () => Promise<void>): () => Promise<void> {
  let settled: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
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
  const name = `sanity/${subscription.sink.name}/${subscription.table.name}`;
  const run = await context.resource(name, async () => inTurns(() => catchUp(context, subscription)));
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
