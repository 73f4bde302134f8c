import { randomBytes, randomUUID } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { StateDocuments } from '../../shared/stores/state-document.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import { collect } from '../support/collect.js';

/** What every state store must do. Each `open` is another instance on the same data. */
export function stateStoreConformance(name: string, open: () => StateStore | Promise<StateStore>) {
  async function fresh(space = `rows/${randomUUID()}`) {
    const store = await open();
    onTestFinished(() => store.close());
    const get = async (key: string) => (await store.get(space, [key]))[0];
    const swap = async (key: string, expected: string | undefined, value: string | undefined) =>
      (await store.swap(space, [{ key, expected, value }]))[0];
    const fill = (keys: string[]) =>
      store.swap(
        space,
        keys.map((key) => ({ key, expected: undefined, value: key })),
      );
    const scan = async (prefix?: string) => (await collect(store.scan(space, prefix))).map(({ key }) => key).sort();
    return { store, space, get, swap, fill, scan };
  }

  describe(`${name} as a state store`, () => {
    test('a write needs the version that was read', async () => {
      const { get, swap } = await fresh();
      expect(await swap('k', undefined, 'one')).toBe(true);
      expect(await swap('k', undefined, 'two')).toBe(false);
      const first = await get('k');
      expect(await swap('k', first?.version, 'two')).toBe(true);
      expect(await swap('k', first?.version, 'three')).toBe(false);
      expect(await swap('k', first?.version, undefined)).toBe(false);
      expect((await get('k'))?.value).toBe('two');
    });

    test('a version never comes back, even with the same value after a delete', async () => {
      const { get, swap } = await fresh();
      await swap('k', undefined, 'same');
      const first = await get('k');
      expect(await swap('k', undefined, undefined)).toBe(false);
      expect(await swap('k', first?.version, undefined)).toBe(true);
      expect(await get('k')).toBeUndefined();
      expect(await swap('k', first?.version, 'revived')).toBe(false);
      expect(await swap('k', undefined, undefined)).toBe(true);
      await swap('k', undefined, 'same');
      expect(await swap('k', first?.version, 'stale')).toBe(false);
    });

    test('in a large batch each write wins or loses on its own, and answers keep their order', async () => {
      const { store, space, get, swap, fill } = await fresh();
      const keys = Array.from({ length: 130 }, (_, at) => `k${at}`);
      await swap('k7', undefined, 'taken');
      expect(await fill(keys)).toEqual(keys.map((key) => key !== 'k7'));

      const read = await store.get(space, ['absent', ...keys]);
      expect(read.map((entry) => entry?.value)).toEqual([
        undefined,
        ...keys.map((key) => (key === 'k7' ? 'taken' : key)),
      ]);
      await swap('k120', read[121]?.version, 'moved on');
      const writes = keys.map((key, at) => ({ key, expected: read[at + 1]?.version, value: 'new' }));
      expect(await store.swap(space, writes)).toEqual(keys.map((key) => key !== 'k120'));
      expect([(await get('k0'))?.value, (await get('k120'))?.value]).toEqual(['new', 'moved on']);
    });

    test('an empty batch is no error', async () => {
      const { store, space } = await fresh();
      expect([await store.get(space, []), await store.swap(space, [])]).toEqual([[], []]);
    });

    test('scan gives the keys with the prefix, taken literally, from one space only', async () => {
      const { space, fill, scan } = await fresh();
      const keys = ['', 'a', 'a*', 'a/b#?\\', "a'é🙂", 'b', 'x'.repeat(200)];
      await fill(keys);
      await (await fresh(`${space}a`)).fill(['other']);
      expect(await scan()).toEqual(keys.toSorted());
      expect(await scan('a')).toEqual(keys.slice(1, 5).sort());
      expect(await scan('a*')).toEqual(['a*']);
    });

    test('a scan of several pages sees each key once while the keys are rewritten', async () => {
      const { store, space, swap, fill } = await fresh();
      await fill(Array.from({ length: 1100 }, (_, at) => `k${at}`));
      const seen: string[] = [];
      for await (const { key, version } of store.scan(space)) {
        if (seen.push(key) % 100 === 0) expect(await swap(key, version, 'touched')).toBe(true);
      }
      expect([seen.length, new Set(seen).size]).toEqual([1100, 1100]);
    });

    test('values from empty to megabytes come back exactly', async () => {
      const { store, space, get, swap } = await fresh();
      const noise = (size: number) => randomBytes(size).toString('base64');
      for (const value of [
        '',
        '\0"é🙂',
        '日'.repeat(30_000),
        noise(500_000),
        noise(2_000_000),
        noise(2_000_000),
        'x',
      ]) {
        expect(await swap('k', (await get('k'))?.version, value)).toBe(true);
        expect((await get('k'))?.value === value).toBe(true);
        expect((await collect(store.scan(space)))[0]?.value === value).toBe(true);
      }
    });

    test('two instances that count together lose no step', async () => {
      const { store, space } = await fresh();
      const counters = [store, (await fresh()).store].map((instance) => new StateDocuments<number>(instance, space, 1));
      await Promise.all(Array.from({ length: 20 }, (_, at) => counters[at % 2]!.update('n', (count = 0) => count + 1)));
      expect(await counters[0]!.read('n')).toBe(20);
    });
  });
}
