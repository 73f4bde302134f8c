import { randomBytes, randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import type { ObjectStore } from '../../shared/stores/object-store.js';
import { collect } from '../support/collect.js';

const bytes = (text: string) => Buffer.from(text);

/** What every object store must do. `open` gives a store rooted at a new prefix. */
export function objectStoreConformance(name: string, open: (prefix: string) => ObjectStore | Promise<ObjectStore>) {
  const fresh = async () => open(randomUUID());
  const paths = async (store: ObjectStore, folder: string) =>
    (await collect(store.list(folder))).map((o) => o.path).sort();

  describe(`${name} as an object store`, () => {
    test('an empty store has no objects and lists nothing', async () => {
      const store = await fresh();
      expect(await store.get('a/b')).toBeUndefined();
      expect(await paths(store, 'a/')).toEqual([]);
    });

    test('bytes come back exactly, from none to megabytes, also from a view of a larger buffer', async () => {
      const store = await fresh();
      for (const content of [Buffer.of(), randomBytes(3_000_000), new Uint8Array([9, 0, 255, 9]).subarray(1, 3)]) {
        await store.put('a/b', content);
        expect((await store.get('a/b'))?.equals(content)).toBe(true);
      }
    });

    test('create leaves an existing object as it is', async () => {
      const store = await fresh();
      expect(await store.create('v1', bytes('first'))).toBe(true);
      expect(await store.create('v1', bytes('second'))).toBe(false);
      expect(String(await store.get('v1'))).toBe('first');
    });

    test('of racing creates exactly one wins, and its bytes stand', async () => {
      const store = await fresh();
      const won = await Promise.all(Array.from({ length: 10 }, (_, at) => store.create('t/v2', bytes(`${at}`))));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(String(await store.get('t/v2'))).toBe(`${won.indexOf(true)}`);
      expect(await paths(store, '')).toEqual(['t/v2']);
    });

    test('delete frees the name, and may be repeated', async () => {
      const store = await fresh();
      await store.put('a', bytes('x'));
      await store.delete('a');
      await store.delete('a');
      expect(await store.get('a')).toBeUndefined();
      expect(await store.create('a', bytes('y'))).toBe(true);
    });

    test('list gives a folder at any depth, with sizes and times, and not its namesakes', async () => {
      const store = await fresh();
      for (const path of ['t/a', 't/deep/er/b', 't_changes/c']) await store.put(path, bytes('four'));
      expect(await paths(store, 't/')).toEqual(['t/a', 't/deep/er/b']);
      const [info] = await collect(store.list('t_changes/'));
      expect(info?.size).toBe(4);
      expect(Math.abs(info!.modifiedAt - Date.now())).toBeLessThan(600_000);
    });

    test('names with spaces, accents and URL characters are ordinary', async () => {
      const store = await fresh();
      const path = 'café 50%/day=2026-01-01/a+b&c#d?.txt';
      expect(await store.create(path, bytes('x'))).toBe(true);
      expect(await paths(store, 'café 50%/')).toEqual([path]);
      expect(String(await store.get(path))).toBe('x');
    });

    test('a path cannot lead outside the root', async () => {
      const store = await fresh();
      for (const path of ['../x', 'a/../../x', '/x', 'a\\b']) {
        await expect(store.put(path, bytes('x'))).rejects.toThrow(/cannot be a path/);
      }
    });

    test('pathOf undoes uri, and knows a location of another store', async () => {
      const store = await fresh();
      expect(store.pathOf(store.uri('lake/a b/c.parquet'))).toBe('lake/a b/c.parquet');
      expect(store.pathOf((await fresh()).uri('lake/a'))).toBeUndefined();
    });
  });
}
