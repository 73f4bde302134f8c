import type { StateStore } from '../../../../shared/stores/state-store.js';
import { vectorFromBytes, vectorToBytes } from '../../indexes/vector-bytes.js';
import type { VectorCache } from './vector-cache.js';

const SPACE = 'search/vectors';

export class StateCache implements VectorCache {
  constructor(private readonly store: StateStore) {}

  async get(keys: readonly string[]): Promise<(Float32Array | undefined)[]> {
    const entries = await this.store.get(SPACE, keys);
    return entries.map((entry) => entry && vectorFromBytes(Buffer.from(entry.value, 'base64')));
  }

  async set(entries: ReadonlyMap<string, Float32Array>): Promise<void> {
    if (entries.size === 0) return;
    // A write that loses found the same text's vector there.
    await this.store.swap(
      SPACE,
      [...entries].map(([key, vector]) => ({
        key,
        expected: undefined,
        value: vectorToBytes(vector).toString('base64'),
      })),
    );
  }
}
