import { describe, expect, test } from 'vitest';
import { answer } from '../../../functions/http/answer.js';
import { search } from '../../../functions/search/index.js';
import { ChangeStream } from '../../support/changes.js';
import { searchApp } from '../../support/search.js';

const KEYS = 'http: { key: read-key, adminKey: admin-key }';

async function api(settings: string, top = '') {
  const app = await searchApp(`properties: [name, price, made], ${settings}`, top);
  const stream = new ChangeStream();
  const columns = Object.entries({ name: 'string', price: 'double', made: 'date', cost: 'double' }).map(
    ([name, kind]) => ({ name, type: { kind } }),
  );
  const row = (id: number) => ({
    id,
    name: `hat ${id}`,
    price: id * 10,
    made: `202${id}-01-01`,
    cost: 1,
    shop: id < 4 ? 'a' : 'b',
  });
  await app.write(...[1, 2, 3, 4, 5].map((id) => stream.insert(row(id), { columns } as never)));
  const route = search.routes!(app.config).find(({ path }) => path === 'search')!;
  return async (query: string, key?: string) => {
    const request = new Request(`http://app/api/search?${query}`, {
      headers: key ? { authorization: `Bearer ${key}` } : {},
    });
    const response = await answer(route, request, app.context, {});
    const body = await response.json();
    return { status: response.status, ...body, prices: body.hits?.map((hit) => hit.properties.price) };
  };
}

describe('access', () => {
  test('the route is closed until the config has a key or makes the table public', async () => {
    expect(await (await api(''))('q=hat')).toMatchObject({ status: 403, error: expect.stringContaining('http.key') });
    expect(await (await api('public: true', KEYS))('q=hat')).toMatchObject({ status: 200 });
    const get = await api('', KEYS);
    const statuses = await Promise.all(
      [undefined, 'wrong', 'read-key', 'admin-key'].map(async (key) => (await get('q=hat', key)).status),
    );
    expect(statuses).toEqual([401, 401, 200, 200]);
  });

  test('the names of tables are not told to a caller without a key', async () => {
    const get = await api('', KEYS);
    expect(await get('table=other')).toMatchObject({ status: 401 });
    expect(await get('table=other', 'read-key')).toMatchObject({
      status: 400,
      error: 'Set table to one of: products.',
    });
  });

  test('a search covers exactly one tenant', async () => {
    const get = await api('tenant: shop, public: true');
    expect(await get('tenant=b&sort=price')).toMatchObject({ prices: [40, 50] });
    expect(await get('q=hat&tenant=*')).toMatchObject({ prices: [] });
    for (const query of ['q=hat', 'q=hat&tenant=', 'tenant=a&tenant=b'])
      expect(await get(query)).toMatchObject({ status: 400 });
  });

  test("a tenant's key opens that tenant and no other", async () => {
    const get = await api('tenant: shop, tenantKeys: { a: key-of-a, b: key-of-b }');
    expect(await get('sort=price', 'key-of-b')).toMatchObject({ prices: [40, 50] });
    expect(await get('tenant=b', 'key-of-a')).toMatchObject({ status: 403 });
    expect(await get('tenant=a', 'wrong')).toMatchObject({ status: 401 });
  });
});

describe('queries', () => {
  test('a hit has the listed properties and not the key', async () => {
    expect((await (await api('public: true'))('q=3')).hits).toEqual([
      {
        id: expect.any(String),
        score: expect.any(Number),
        properties: { name: 'hat 3', price: 30, made: '2023-01-01' },
      },
    ]);
  });

  test('a property that leaves the config is no longer returned, searched or filtered', async () => {
    const app = await searchApp('properties: [name, note]');
    await app.write(new ChangeStream().insert({ id: 1, name: 'hat', note: 'private' }));
    const later = await searchApp('properties: [name]', '', app.shared);
    expect((await later.find('hat')).hits[0]?.properties).toEqual({ name: 'hat' });
    expect(await later.names('private')).toEqual([]);
    await expect(later.find('', { filters: ['note=private'] })).rejects.toMatchObject({ kind: 'usage' });
  });

  test('pages follow one another without a gap or a repeat', async () => {
    const get = await api('public: true');
    const pages = [
      await get('q=hat&limit=2'),
      await get('q=hat&limit=2&offset=2'),
      await get('q=hat&limit=2&offset=4'),
    ];
    expect(pages.map(({ nextOffset }) => nextOffset)).toEqual([2, 4, null]);
    expect(pages.flatMap(({ prices }) => prices).sort()).toEqual([10, 20, 30, 40, 50]);
  });

  test('all filters must hold', async () => {
    const get = await api('public: true');
    expect(await get('filter=price<50&filter=made>=2022-01-01&filter=price!=30&sort=-price')).toMatchObject({
      prices: [40, 20],
    });
  });

  test.for([
    ['limit=0', 'from 1 to 100'],
    ['limit=101', 'from 1 to 100'],
    ['offset=-1', 'whole number'],
    ['offset=9999', 'Add a filter'],
    ['filter=price', 'such as price<50'],
    ['filter=price<cheap', 'with a number'],
    ['filter=made<2023-02-30', 'with a date'],
    ['filter=name<m', 'with = or !='],
    ['filter=cost>0', 'Use one of: name, price, made.'],
    ['sort=_key', 'Use one of'],
    ['q=hat&sort=price', 'empty query'],
    ['tenant=a', 'no tenants'],
    ['price=10', 'no parameter price'],
    [`q=${'a'.repeat(1001)}`, 'at most 1000'],
  ])('bad request %# is answered with 400 and the remedy', async ([query, remedy]) => {
    expect(await (await api('public: true'))(query!)).toMatchObject({
      status: 400,
      error: expect.stringContaining(remedy!),
    });
  });
});
