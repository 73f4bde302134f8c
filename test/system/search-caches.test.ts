import { afterAll, expect, onTestFinished, test } from 'vitest';
import { MemcachedCache } from '../../functions/search/embeddings/caches/memcached-cache.js';
import { RedisCache } from '../../functions/search/embeddings/caches/redis-cache.js';
import { vectorCacheConformance } from '../conformance/vector-cache.js';
import { ChangeStream } from '../support/changes.js';
import { searchApp, startEmbeddings } from '../support/search.js';
import { startMemcached } from './stack/memcached.js';
import { startRedis } from './stack/redis.js';

const [redis, memcached] = await Promise.all([startRedis(), startMemcached()]);
const CACHES = [
  { name: 'Redis', url: redis.url, stop: redis.stop },
  { name: 'Memcached', url: `memcached://${memcached.address}`, stop: memcached.stop },
];
afterAll(() => Promise.all(CACHES.map(({ stop }) => stop())));

vectorCacheConformance('Memcached', async () => new MemcachedCache(`memcached://${memcached.address}`));
vectorCacheConformance('Redis', async () => {
  const cache = new RedisCache(redis.url);
  onTestFinished(() => cache.close());
  return cache;
});

test.for(CACHES)('apps share vectors through $name, and go on without it when it stops', async ({ url, stop }) => {
  const [model, stream] = [await startEmbeddings(), new ChangeStream()];
  const open = (name?: string) => searchApp('embed: "{name}"', model.config(`cache: "${url}"`, name));
  const [first, second, otherModel] = [await open(), await open(), await open('large')];
  for (const app of [first, second]) await app.write(stream.insert({ id: 1, name: 'hat' }));
  expect(model.embedded).toEqual(['hat']);
  await otherModel.write(stream.insert({ id: 1, name: 'hat' }));
  expect(model.embedded.splice(0)).toEqual(['hat', 'hat']);

  await stop();
  await second.write(stream.update({ id: 1, name: 'hat', price: 2 }), stream.insert({ id: 2, name: 'cap', price: 3 }));
  expect(model.embedded).toEqual(['cap']);
  expect(second.logs[0]).toMatchObject({
    level: 'warn',
    message: expect.stringContaining('without the embedding cache'),
  });
});
