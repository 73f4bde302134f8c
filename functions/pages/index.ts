import type { Config } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import type { Check, Job, Route, SinkDefinition } from '../../shared/sink.js';
import type { Dispatcher } from './dispatcher.js';

function isUsed(config: Config): boolean {
  return [...config.tables.values()].some((table) => table.pages);
}

async function dispatcherOf(context: Context): Promise<Dispatcher> {
  return (await import('./dispatcher.js')).Dispatcher.of(context);
}

const outboxJob: Job = {
  name: 'pages-outbox',
  everySeconds: 10,
  run: async (context) => (await dispatcherOf(context)).sendDue(),
  drain: async (context, limits) => (await dispatcherOf(context)).drainOwn(limits),
};

const routes: readonly Route[] = [
  {
    name: 'sites',
    methods: ['GET'],
    path: 'sites',
    access: 'admin',
    handle: async (_, context) => (await import('./admin.js')).answerSiteList(context),
  },
  {
    name: 'site',
    methods: ['GET', 'PUT', 'DELETE'],
    path: 'sites/{site}',
    access: 'admin',
    handle: async (request, context, { site = '' }) => (await import('./admin.js')).answerSite(request, context, site),
  },
];

function checksOf(config: Config): Check[] {
  return [...config.sites].map(([name, settings]) => ({
    name: `site ${name}`,
    run: async () => (await import('./site/check.js')).checkSite({ ...settings, name }),
  }));
}

export const pages: SinkDefinition = {
  name: 'pages',
  serves: (table) => table.pages !== undefined,
  async open(context, { name, pages }) {
    if (!pages) throw new FanoutError('config', `Table ${name} has no pages settings.`);
    return (await import('./sink.js')).openPagesSink(context, name, pages);
  },
  jobs: (config) => (isUsed(config) ? [outboxJob] : []),
  routes: (config) => (isUsed(config) ? routes : []),
  checks: checksOf,
  figures: async (context, table) => (await import('./overview.js')).figuresOf(context, table),
};
