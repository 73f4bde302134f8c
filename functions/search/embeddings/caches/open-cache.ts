import type { Context } from '../../../../shared/context.js';
import { StateCache } from './state-cache.js';
import type { VectorCache } from './vector-cache.js';

/** `location` is the config's `embeddings.cache`. */
export function openCache(context: Context, location: string): Promise<VectorCache> {
  return context.resource('search/vector-cache', async (): Promise<VectorCache> => {
    if (location === 'state') return new StateCache(await context.state());
    if (location.startsWith('memcached:')) return new (await import('./memcached-cache.js')).MemcachedCache(location);
    const cache = new (await import('./redis-cache.js')).RedisCache(location);
    context.onClose(async () => cache.close());
    return cache;
  });
}
