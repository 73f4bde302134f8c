import { RedisConnection } from '../../../../shared/stores/redis-connection.js';
import { vectorFromBytes, vectorToBytes } from '../../indexes/vector-bytes.js';
import type { VectorCache } from './vector-cache.js';

/** Entries expire, so that a server with a `volatile-*` eviction policy can make room. */
const KEEP_SECONDS = 30 * 86_400;

export class RedisCache implements VectorCache {
  private readonly connection: RedisConnection;

  constructor(url: string) {
    this.connection = new RedisConnection(url, 'The Redis embedding cache');
  }

  async get(keys: readonly string[]): Promise<(Float32Array | undefined)[]> {
    if (keys.length === 0) return [];
    const values = await this.connection.run((client) => client.mgetBuffer([...keys]));
    return values.map((bytes) => (bytes ? vectorFromBytes(bytes) : undefined));
  }

  async set(entries: ReadonlyMap<string, Float32Array>): Promise<void> {
    await this.connection.run((client) =>
      Promise.all([...entries].map(([key, vector]) => client.set(key, vectorToBytes(vector), 'EX', KEEP_SECONDS))),
    );
  }

  close(): void {
    this.connection.close();
  }
}
