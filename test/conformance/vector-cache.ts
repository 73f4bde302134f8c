import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import type { VectorCache } from '../../functions/search/embeddings/caches/vector-cache.js';

const newKey = () => `fanout:vector:1:${randomUUID()}`;

/** What every embedding cache must do. Each `open` is another instance on the same data. */
export function vectorCacheConformance(name: string, open: () => Promise<VectorCache>) {
  describe(`${name} as an embedding cache`, () => {
    test('another instance gets each vector bit for bit, in the order asked, and nothing for an unknown key', async () => {
      const [a, b] = [newKey(), newKey()];
      const awkward = new Float32Array(new Uint8Array(Buffer.from('\r\nEND\r\nVERSION 1\r\n\0\0')).buffer);
      const part = Float32Array.of(9, 0.1, -0, 1e-40, 9).subarray(1, 4);
      await (await open()).set(
        new Map([
          [a, awkward],
          [b, part],
        ]),
      );
      expect(await (await open()).get([b, newKey(), a, b])).toEqual([part, undefined, awkward, part]);
    });

    test('nothing asked and nothing given are no error', async () => {
      const cache = await open();
      await cache.set(new Map());
      expect(await cache.get([])).toEqual([]);
    });

    test('two instances can store the same key at once', async () => {
      const [key, vector, caches] = [newKey(), Float32Array.of(1, 2), [await open(), await open()]];
      await Promise.all(caches.map((cache) => cache.set(new Map([[key, vector]]))));
      expect(await caches[0]!.get([key])).toEqual([vector]);
    });

    test('a batch of 500 vectors of 3,072 dimensions comes back whole', async () => {
      const entries = new Map(Array.from({ length: 500 }, (_, at) => [newKey(), new Float32Array(3072).fill(at)]));
      const cache = await open();
      await cache.set(entries);
      const found = await cache.get([...entries.keys()]);
      expect(found.map((vector) => [vector?.length, vector?.at(-1)])).toEqual([...entries].map((_, at) => [3072, at]));
    });
  });
}
