import { describe, expect, onTestFinished, test } from 'vitest';
import type {
  Collection,
  IndexObject,
  IndexQuery,
  Operator,
  Property,
  Scalar,
  SearchIndex,
} from '../../functions/search/indexes/search-index.js';
import { collect } from '../support/collect.js';

const PROPERTIES: Property[] = [
  { name: 'name', type: 'words', list: false, note: 'a note' },
  { name: 'code', type: 'token', list: false },
  { name: 'secret', type: 'opaque', list: false },
  { name: 'stock', type: 'int', list: false },
  { name: 'price', type: 'number', list: false },
  { name: 'sold', type: 'boolean', list: false },
  { name: 'made', type: 'date', list: false },
  { name: 'tags', type: 'token', list: true },
  { name: 'sizes', type: 'number', list: true },
];

const idOf = (number: number) => `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;

export function indexObject(number: number, properties: IndexObject['properties'], vector?: number[], tenant?: string) {
  return { id: idOf(number), tenant, properties, vector: vector && Float32Array.from(vector) };
}

/** Opens an index and names a collection that it does not have. */
export type OpenIndex = () => Promise<{ index: SearchIndex; name: string }>;

/** A new collection that is dropped when the test ends, and short ways to use it. */
export async function freshCollection(open: OpenIndex, settings: Partial<Collection> = {}) {
  const { index, name } = await open();
  const collection = { name, note: 'a note', multiTenant: false, properties: PROPERTIES, ...settings };
  onTestFinished(async () => {
    await index.drop(name);
    await index.close();
  });
  await index.ensure(collection);
  const query = (asked: Partial<IndexQuery>, target = name) =>
    index.query(target, { text: '', within: ['name'], filters: [], returns: ['name'], limit: 50, offset: 0, ...asked });
  const numbers = async (asked: Partial<IndexQuery>, target?: string) =>
    (await query(asked, target)).map(({ id }) => Number(id.slice(-12)));
  return { index, name, collection, query, numbers, put: (...objects: IndexObject[]) => index.upsert(name, objects) };
}

/** What every search index must do. Its requests are the same on every run, so that they can be recorded. */
export function searchIndexConformance(title: string, open: OpenIndex) {
  const fresh = (settings?: Partial<Collection>) => freshCollection(open, settings);
  const object = indexObject;

  describe(`${title} as a search index`, () => {
    test('a collection is described as it was declared, and can gain properties', async () => {
      const { index, name, collection } = await fresh();
      const extended = {
        ...collection,
        properties: [...PROPERTIES, { name: 'later', type: 'int', list: true } as const],
      };
      await index.ensure(extended);
      await index.ensure(collection);
      expect(await index.describe(name)).toEqual(extended);
      expect(await index.describe(`${name}Absent`)).toBeUndefined();
    });

    test('every type of value comes back as it went in, by id, by scan and by query', async () => {
      const { index, name, put, query } = await fresh();
      const properties = {
        name: 'Größe "XL" 🧦\n\\',
        code: '9007199254740993',
        secret: '',
        stock: -Number.MAX_SAFE_INTEGER,
        price: 0.1 + 0.2,
        sold: false,
        made: '2024-03-31T02:30:00.120000Z',
        tags: ['b', 'a'],
        sizes: [1, 2.5],
      };
      const written = object(1, properties, [0.1, -0.5]);
      expect(await put(written)).toEqual([undefined]);
      expect(await index.read(name, [{ id: idOf(2) }, written])).toEqual([undefined, written]);
      expect(await collect(index.scan(name))).toEqual([written]);
      expect((await query({ returns: Object.keys(properties) }))[0]?.properties).toEqual(properties);
      expect((await query({ returns: ['stock'] }))[0]?.properties).toEqual({ stock: properties.stock });
    });

    test('a query gives a date with all its digits', async () => {
      const { put, query } = await fresh();
      await put(object(1, { made: '2024-03-31T02:30:00.123456789Z' }));
      expect((await query({ returns: ['made'] }))[0]?.properties).toEqual({ made: '2024-03-31T02:30:00.123456789Z' });
    });

    test('a write replaces the whole object, and its old words are no longer found', async () => {
      const { index, name, put, numbers } = await fresh();
      await put(object(1, { name: 'linen shirt', stock: 3 }));
      expect(await numbers({ text: 'linen' })).toEqual([1]);
      await put(object(1, { name: 'wool shirt' }));
      expect(await collect(index.scan(name))).toEqual([object(1, { name: 'wool shirt' })]);
      expect([await numbers({ text: 'linen' }), await numbers({ text: 'wool' })]).toEqual([[], [1]]);
    });

    test('removing takes any number of objects, absent ones included, and spares the rest', async () => {
      const { index, name, put } = await fresh();
      const objects = Array.from({ length: 1100 }, (_, number) => object(number, {}));
      await put(...objects);
      expect(await collect(index.scan(name))).toHaveLength(1100);
      await index.remove(name, [...objects.slice(1), { id: idOf(5000) }]);
      await index.remove(name, []);
      expect(await put()).toEqual([]);
      expect(await collect(index.scan(name))).toEqual([objects[0]]);
    });

    test('keywords match whole words of the named properties in any script and case, best first', async () => {
      const { put, numbers } = await fresh();
      await put(
        object(1, { name: 'red coat' }),
        object(2, { name: 'Red linen-shirt' }),
        object(3, { name: 'reduced', code: 'red', secret: 'red' }),
        object(4, { name: 'Льняная рубашка' }),
      );
      expect(await numbers({ text: 'RED shirt' })).toEqual([2, 1]);
      expect(await numbers({ text: 'льняная' })).toEqual([4]);
      expect(await numbers({ text: '"}) { \\ * ?' })).toEqual([]);
      expect(await numbers({ text: 'red', within: [] })).toEqual([]);
    });

    test('a hybrid query finds by meaning and by words, and alpha weighs the two', async () => {
      const { put, numbers } = await fresh();
      await put(
        object(1, { name: 'near' }, [1, 0]),
        object(2, { name: 'party' }, [0, 1]),
        object(3, { name: 'far' }, [-1, 0]),
      );
      const hybrid = (alpha: number) => ({ text: 'party', meaning: { alpha, vector: Float32Array.of(1, 0) } });
      expect(await numbers(hybrid(0.9))).toEqual([1, 2, 3]);
      expect(await numbers(hybrid(0.2))).toEqual([2, 1, 3]);
      expect(await numbers({ ...hybrid(0.2), within: [] })).toEqual([1, 2, 3]);
      const filters = [{ property: PROPERTIES[1]!, operator: '=', value: 'none' } as const];
      expect(await numbers({ ...hybrid(0.5), filters })).toEqual([]);
    });

    test('filters compare numbers, dates, booleans, tokens and the items of lists', async () => {
      const { put, numbers } = await fresh();
      await put(
        object(1, { stock: 2 ** 40, price: 10, sold: true, made: '2024-01-01T00:00:00.000000Z', tags: ['a b', 'c'] }),
        object(2, { stock: 9, price: 9.5, sold: false, made: '2025-01-01T00:00:00.000000Z', tags: ['a'] }),
        object(3, {}),
      );
      const where = async (...conditions: [string, Operator, Scalar][]) => {
        const filters = conditions.map(([name, operator, value]) => ({
          property: PROPERTIES.find((known) => known.name === name)!,
          operator,
          value,
        }));
        return (await numbers({ filters })).sort();
      };
      expect(await where(['stock', '>', 2 ** 35])).toEqual([1]);
      expect(await where(['price', '<=', 10], ['price', '>', 9.5])).toEqual([1]);
      expect(await where(['made', '>=', '2024-06-01T00:00:00.000000Z'])).toEqual([2]);
      expect(await where(['sold', '=', false])).toEqual([2]);
      expect(await where(['tags', '=', 'a'])).toEqual([2]);
      expect(await where(['tags', '!=', 'c'])).toEqual([2, 3]);
    });

    test('a list can be sorted either way and read in pages', async () => {
      const { put, numbers } = await fresh();
      await put(object(1, { price: 100 }), object(2, { price: 9.5 }), object(3, { price: -1 }), object(4, {}));
      expect(await numbers({ sort: { property: 'price', descending: false } })).toEqual([4, 3, 2, 1]);
      expect(await numbers({ sort: { property: 'price', descending: true }, offset: 1, limit: 2 })).toEqual([2, 3]);
    });

    test('tenants are kept apart, even under one id, and an unknown one is empty', async () => {
      const { index, name, put, numbers } = await fresh({ multiTenant: true });
      const [first, second] = [object(1, { name: 'hat' }, [1, 0], 'a'), object(1, { name: 'cap' }, [1, 0], 'b')];
      await put(first, second, object(2, { name: 'hat' }, [0, 1], 'b'));
      const meaning = { alpha: 0.5, vector: Float32Array.of(0, 1) };
      expect(await numbers({ tenant: 'a', text: 'hat', meaning })).toEqual([1]);
      expect(await numbers({ tenant: 'nobody', text: 'hat', meaning })).toEqual([]);
      const unknown = { id: idOf(1), tenant: 'nobody' };
      await index.remove(name, [first, unknown]);
      expect(await index.read(name, [first, second, unknown])).toEqual([undefined, second, undefined]);
      expect((await collect(index.scan(name))).map(({ tenant }) => tenant)).toEqual(['b', 'b']);
    });

    test('an alias moves from one collection to another, and a dropped collection is empty', async () => {
      const { index, name, collection, put, numbers } = await fresh();
      const [alias, other] = [`${name}Alias`, `${name}Other`];
      await index.ensure({ ...collection, name: other });
      await index.upsert(other, [object(2, { name: 'old' })]);
      await put(object(1, { name: 'new' }));
      await index.pointAlias(alias, other);
      expect(await numbers({}, alias)).toEqual([2]);
      await index.pointAlias(alias, name);
      await index.drop(other);
      expect((await index.describe(alias))?.name).toBe(name);
      expect([await numbers({}, alias), await numbers({}, other), await collect(index.scan(other))]).toEqual([
        [1],
        [],
        [],
      ]);
    });

    test("vectors of another length are the set-up's fault, not the object's", async () => {
      const { put } = await fresh();
      await put(object(1, {}, [1, 0]));
      await expect(put(object(2, {}, [1, 0, 0]))).rejects.toMatchObject({ fault: 'setup' });
    });
  });
}
