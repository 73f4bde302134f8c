import type { Context } from '../../../shared/context.js';
import { localFolder } from '../../../shared/stores/location.js';
import type { SearchIndex } from './search-index.js';

async function connect({ config }: Context): Promise<SearchIndex> {
  if (config.weaviate) return new (await import('./weaviate/weaviate-index.js')).WeaviateIndex(config.weaviate);
  return new (await import('./embedded/embedded-index.js')).EmbeddedIndex(localFolder(config, 'search'));
}

export function openIndex(context: Context): Promise<SearchIndex> {
  return context.resource('search/index', async () => {
    const index = await connect(context);
    context.onClose(() => index.close());
    return index;
  });
}
