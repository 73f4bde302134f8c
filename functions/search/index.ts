import type { SinkDefinition } from '../../shared/sink.js';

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
  figures: async (context, table) => (await import('./embeddings/figures.js')).embeddingFigures(context, table.name),
};
