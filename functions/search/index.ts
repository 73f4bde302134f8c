import { searchableTables } from '../../shared/config/sections/search.js';
import type { Route, SinkDefinition } from '../../shared/sink.js';
import { searchChecks } from './checks.js';

const ROUTES: readonly Route[] = [
  {
    name: 'search',
    methods: ['GET'],
    path: 'search',
    // Each table says whether it needs a key.
    access: 'public',
    handle: async (request, context) => (await import('./query/search-route.js')).answerSearch(request, context),
  },
  {
    name: 'search-page',
    methods: ['GET'],
    path: 'search/page',
    access: 'public',
    handle: async (request, context) => (await import('./query/page-route.js')).answerPage(request, context),
  },
];

export const search: SinkDefinition = {
  name: 'search',
  serves: (table) => table.search !== undefined,
  async open(context, table) {
    const [{ SearchSink }, { TableIndex }] = await Promise.all([
      import('./writing/search-sink.js'),
      import('./table-index.js'),
    ]);
    return new SearchSink(await TableIndex.open(context, table));
  },
  routes: (config) => (searchableTables(config).length > 0 ? ROUTES : []),
  checks: searchChecks,
  figures: async (context, table) => (await import('./embeddings/figures.js')).embeddingFigures(context, table.name),
};
