import { type Config, portableName, sourceOf } from '../../shared/config/config.js';
import type { Job, Route } from '../../shared/sink.js';
import { subscriptionsOf } from '../subscriptions.js';

const JOB_NAME_LENGTH = 60;
const FEED_EVERY_SECONDS = 5;

/** A job for each sink of each table. It catches up on what the feeding that follows a webhook left undone. */
function jobs(config: Config): Job[] {
  const tables = [...config.tables.values()].filter((table) => sourceOf(config, table)?.sanity);
  return subscriptionsOf(tables).map((subscription) => {
    const run: Job['run'] = async (context) => (await import('./feed.js')).feed(context, subscription);
    const name = portableName(`sanity-${subscription.sink.name}-${subscription.table.name}`, JOB_NAME_LENGTH);
    return { name, everySeconds: FEED_EVERY_SECONDS, run, drain: run };
  });
}

function routes(config: Config): Route[] {
  const [first, ...others] = [...config.sources].flatMap(([name, source]) => (source.sanity ? name : []));
  if (first === undefined) return [];
  const handle: Route['handle'] = async (request, context, { source = first }) =>
    (await import('./webhook.js')).answerWebhook(request, context, source);
  const named: Route = { name: 'sanity-source', methods: ['POST'], path: 'sanity/{source}', access: 'public', handle };
  return others.length > 0 ? [named] : [named, { ...named, name: 'sanity', path: 'sanity' }];
}

export const sanity = { jobs, routes };
