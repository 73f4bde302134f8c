import type { Config, Table } from '../../shared/config/config.js';
import { type EmbeddingSettings, searchableTables } from '../../shared/config/sections/search.js';
import type { Context } from '../../shared/context.js';
import type { Check } from '../../shared/sink.js';

async function checkTable(context: Context, table: Table): Promise<string> {
  const owner = await (await import('./table-index.js')).TableIndex.open(context, table);
  const server = await owner.index.probe();
  const { live, next } = await owner.catalog.read();
  owner.assertWritable(live);
  if (!(await owner.index.describe(live.collection)))
    return `${server}; ${owner.alias} is created with the first change`;
  // Queries may use another port than writes. Any tenant will do to try it.
  const tenant = live.recipe.tenant === null ? undefined : 'fanout-check';
  await (await import('./query/run-search.js')).runSearch(context, table, { text: '', tenant, limit: 1 });
  return `${server}; ${owner.alias} is ${live.collection}${next ? `, and a reindex is building ${next.collection}` : ''}`;
}

async function checkModel(context: Context, settings: EmbeddingSettings): Promise<string> {
  const service = await (await import('./embeddings/embedding-service.js')).EmbeddingService.open(context, settings);
  return `${(await service.embedQuery('test'))?.length} dimensions`;
}

async function checkCache(context: Context, location: string): Promise<string> {
  await (await (await import('./embeddings/caches/open-cache.js')).openCache(context, location)).get(['fanout:check']);
  return 'reachable';
}

export function searchChecks(config: Config): Check[] {
  const tables = searchableTables(config);
  const checks = tables.map(
    (table): Check => ({ name: `search index of ${table.name}`, run: (context) => checkTable(context, table) }),
  );
  const { embeddings } = config;
  if (!embeddings || embeddings.vectorizer || !tables.some((table) => table.search?.embed)) return checks;
  checks.push({ name: 'embedding model', run: (context) => checkModel(context, embeddings) });
  if (embeddings.cache !== 'state')
    checks.push({ name: 'embedding cache', run: (context) => checkCache(context, embeddings.cache) });
  return checks;
}
