import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Sites } from '../../../functions/pages/sites.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { RowMemory } from '../../../shared/rows/row-memory.js';
import { newRow } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { collect } from '../../support/collect.js';
import { siteAt, startApp, startSite } from './support.js';

const SHOP = { site: '{tenant}', where: 'status == "live"', paths: ['/products/{slug}', '/'], tags: ['product:{id}'] };
const lamp = { id: 1, tenant: 'a', status: 'live', slug: 'lamp', name: 'Lamp' };
const LAMP_PAGES = ['/', '/products/lamp', 'product:1'];

async function startShop(settings: object = {}) {
  const [a, b] = [await startSite(), await startSite()];
  const app = await startApp({ sites: { a: siteAt(a), b: siteAt(b) }, pages: { ...SHOP, ...settings } });
  return { a, b, app, stream: new ChangeStream() };
}

async function shopWithLamp(settings: object = {}, row: object = {}) {
  const shop = await startShop(settings);
  await shop.app.apply(shop.stream.insert({ ...lamp, ...row }));
  shop.a.take();
  return shop;
}

describe('which pages a change revalidates', () => {
  test('a batch makes one request for each site, with each path once', async () => {
    const { a, b, app, stream } = await startShop();
    await app.apply(
      stream.insert(lamp),
      stream.insert({ ...lamp, id: 2, slug: 'desk' }),
      stream.insert({ ...lamp, id: 3, tenant: 'b' }),
    );
    expect([a.requests.length, b.requests.length]).toEqual([1, 1]);
    expect(a.take()).toEqual(['/', '/products/desk', '/products/lamp', 'product:1', 'product:2']);
    expect(b.take()).toEqual(['/', '/products/lamp', 'product:3']);
  });

  test('a changed slug revalidates the old path, the new one and those in between', async () => {
    const { a, app, stream } = await shopWithLamp();
    await app.apply(stream.update({ ...lamp, slug: 'light' }), stream.update({ ...lamp, slug: 'torch' }));
    expect(a.take()).toEqual(['/', '/products/lamp', '/products/light', '/products/torch', 'product:1']);
  });

  test('a row that moves to another tenant is revalidated on both sites, each with its own path', async () => {
    const { a, b, app, stream } = await shopWithLamp();
    await app.apply(stream.update({ ...lamp, tenant: 'b', slug: 'light' }));
    expect([a.take(), b.take()]).toEqual([LAMP_PAGES, ['/', '/products/light', 'product:1']]);
  });

  test.each([
    ['an unpublish', (stream: ChangeStream) => stream.update({ ...lamp, status: 'draft', slug: 'secret' })],
    ['a delete that carries only the key', (stream: ChangeStream) => stream.delete({ id: 1 })],
    ['a tombstone', (stream: ChangeStream) => stream.tombstone({ id: 1 })],
    ['a truncate', (stream: ChangeStream) => stream.truncate()],
    [
      'a change to a column that no template names',
      (stream: ChangeStream) => stream.update({ ...lamp, name: 'Light' }),
    ],
    [
      'an update without the slug',
      (stream: ChangeStream) => stream.update({ id: 1, tenant: 'a', status: 'live', name: 'L' }, { missing: ['slug'] }),
    ],
  ])('%s revalidates the remembered path, also after a restart', async (_, change) => {
    const { a, b, app, stream } = await shopWithLamp();
    const restarted = await startApp({ sites: { a: siteAt(a), b: siteAt(b) }, pages: SHOP, state: app.state });
    await restarted.apply(change(stream));
    expect([a.take(), b.take()]).toEqual([LAMP_PAGES, []]);
  });

  test('drafts cause no request, from insert to delete', async () => {
    const { a, app, stream } = await startShop();
    const draft = { ...lamp, status: 'draft' };
    for (const change of [stream.insert(draft), stream.update({ ...draft, slug: 'x' }), stream.delete({ id: 1 })])
      await app.apply(change);
    expect(a.requests).toEqual([]);
  });

  test('an update that changes nothing, and a batch that comes again, cause no request', async () => {
    const { a, app, stream } = await shopWithLamp();
    await app.apply(stream.update(lamp));
    expect(a.take()).toEqual([]);
    const batch = [stream.update({ ...lamp, slug: 'x' }), stream.delete({ id: 1 }), stream.tombstone({ id: 1 })];
    await app.apply(...batch);
    a.take();
    await app.apply(...batch);
    expect(a.take()).toEqual([]);
  });

  test('with watch, other columns cause no request, even those that the filter reads', async () => {
    const { a, app, stream } = await shopWithLamp({ watch: ['name'], where: 'stock > 0' }, { stock: 5, views: 1 });
    await app.apply(stream.update({ ...lamp, stock: 4, views: 2 }));
    expect(a.take()).toEqual([]);
    await app.apply(stream.update({ ...lamp, stock: 4, name: 'Light' }));
    expect(a.take()).toEqual(LAMP_PAGES);
    await app.apply(stream.update({ ...lamp, stock: 0, name: 'Light' }));
    expect(a.take()).toEqual(LAMP_PAGES);
  });

  test('a value that changes and changes back within a batch is revalidated, since a visit may have come between', async () => {
    const { a, app, stream } = await shopWithLamp();
    await app.apply(stream.update({ ...lamp, name: 'Light' }), stream.update(lamp));
    expect(a.take()).toEqual(LAMP_PAGES);
  });

  test('a null value drops only the templates that need it', async () => {
    const { a, app, stream } = await startShop();
    const refusals = await app.apply(
      stream.insert({ ...lamp, slug: null }),
      stream.insert({ ...lamp, id: 2, tenant: null }),
    );
    expect([refusals, a.take()]).toEqual([[], ['/', 'product:1']]);
  });

  test('site may be left out with one site, and may list several', async () => {
    const only = await startSite();
    await (await startApp({ sites: { only: siteAt(only) } })).apply(new ChangeStream().insert(lamp));
    expect(only.take()).toEqual(['/products/lamp']);
    const { a, b, app, stream } = await startShop({ site: ['{tenant}', 'b'] });
    await app.apply(stream.insert(lamp));
    expect([a.take(), b.take()]).toEqual([LAMP_PAGES, LAMP_PAGES]);
  });

  test('a misspelt column is reported once', async () => {
    const { app, stream } = await startShop({ paths: ['/{slgu}'] });
    await app.apply(stream.insert(lamp));
    await app.apply(stream.update(lamp));
    expect(app.logs.map(({ message }) => message)).toEqual([
      'tables.products.pages names slgu, but the table has no such column.',
    ]);
  });

  test('a change without a key is refused with the remedy', async () => {
    const { app, stream } = await startShop();
    expect(await app.apply(stream.insert(lamp, { key: null }))).toMatchObject([{ error: { kind: 'no-row-key' } }]);
  });

  test('however the changes are cut into batches, exactly the pages whose content changed are revalidated', async () => {
    const [a, b] = [await startSite(), await startSite()];
    const pick = fc.constantFrom;
    const row = fc.record({ tenant: pick('a', 'b'), status: pick('live', 'draft'), slug: pick('x', 'y', 'z') });
    const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.option(row)), { maxLength: 12 });
    const property = fc.asyncProperty(steps, fc.integer({ min: 1, max: 12 }), async (steps, size) => {
      const app = await startApp({
        sites: { a: siteAt(a), b: siteAt(b) },
        pages: { ...SHOP, paths: ['/{id}/{slug}'], tags: [] },
      });
      const [stream, table, expected] = [new ChangeStream(), new Map(), new Set<string>()];
      const changes = steps.flatMap(([id, after]) => {
        const before = table.get(id);
        if (JSON.stringify(before ?? null) === JSON.stringify(after)) return [];
        for (const image of [before, after])
          if (image?.status === 'live') expected.add(`${image.tenant}/${id}/${image.slug}`);
        table.set(id, after);
        return after ? stream[before ? 'update' : 'insert']({ id, ...after }) : stream.delete({ id });
      });
      for (const batch of inGroupsOf(changes, size)) await app.apply(...batch);
      expect(new Set([...a.take().map((path) => `a${path}`), ...b.take().map((path) => `b${path}`)])).toEqual(expected);
    });
    await fc.assert(property, { numRuns: 25 });
  });
});

describe('rows that were never seen', () => {
  test('a delete revalidates what the key can name, on every site that may have it', async () => {
    const { a, b, app, stream } = await startShop();
    await app.apply(stream.delete({ id: 9 }));
    expect([a.take(), b.take()]).toEqual([
      ['/', 'product:9'],
      ['/', 'product:9'],
    ]);
  });

  test('a delete goes to one site when the config or the before-image names it', async () => {
    const fixed = await startShop({ site: 'b' });
    await fixed.app.apply(fixed.stream.delete({ id: 9 }));
    expect([fixed.a.take(), fixed.b.take()]).toEqual([[], ['/', 'product:9']]);
    const { a, b, app, stream } = await startShop();
    await app.apply(stream.delete({ id: 1 }, { before: newRow(lamp) }));
    expect([a.take(), b.take()]).toEqual([LAMP_PAGES, []]);
  });

  test('an update to a draft is revalidated once, since it may be the unpublish', async () => {
    const { a, app, stream } = await startShop();
    await app.apply(stream.update({ ...lamp, status: 'draft' }));
    expect(a.take()).toEqual(LAMP_PAGES);
    await app.apply(stream.update({ ...lamp, status: 'draft', name: 'Light' }));
    expect(a.take()).toEqual([]);
  });

  test('a draft that comes as a bare row, which may as well be new, causes no request', async () => {
    const { a, app, stream } = await startShop();
    const change = stream.update({ ...lamp, status: 'draft' });
    await app.apply({ ...change, position: { ...change.position, source: null } });
    expect(a.requests).toEqual([]);
  });

  test('with snapshot: skip a snapshot causes no request, yet a later delete finds its path', async () => {
    const { a, app, stream } = await startShop({ snapshot: 'skip' });
    await app.apply(stream.snapshot(lamp));
    expect(a.requests).toEqual([]);
    await app.apply(stream.delete({ id: 1 }));
    expect(a.take()).toEqual(LAMP_PAGES);
  });

  test('a second snapshot revalidates only the rows that differ', async () => {
    const { a, app, stream } = await startShop({ snapshot: 'skip', paths: ['/{id}'], tags: [] });
    await app.apply(stream.snapshot(lamp), stream.snapshot({ ...lamp, id: 2 }));
    await app.apply(stream.snapshot(lamp), stream.snapshot({ ...lamp, id: 2, name: 'Light' }));
    expect(a.take()).toEqual(['/2']);
  });
});

describe('unknown sites', () => {
  test.each([
    ['an insert', {}, (stream: ChangeStream) => stream.insert({ ...lamp, tenant: 'c' }), LAMP_PAGES],
    [
      'a delete of an unseen row',
      { site: 'c' },
      (stream: ChangeStream) => stream.delete({ id: 1 }),
      ['/', 'product:1'],
    ],
  ])('%s is refused, and its replay works once the site exists', async (_, settings, make, expected) => {
    const { app, stream } = await startShop(settings);
    const change = make(stream);
    expect(await app.apply(change)).toMatchObject([
      { change: { record: change.record }, error: { kind: 'unknown-site', message: 'There is no site called c.' } },
    ]);
    const c = await startSite();
    await (await Sites.open(app.context)).register('c', siteAt(c));
    expect(await app.apply({ ...change, replayed: true })).toEqual([]);
    expect(c.take()).toEqual(expected);
  });

  test('a row that moves to an unknown site is refused, and still leaves its old site', async () => {
    const { a, app, stream } = await shopWithLamp();
    expect(await app.apply(stream.update({ ...lamp, tenant: 'c' }))).toHaveLength(1);
    expect(a.take()).toEqual(LAMP_PAGES);
  });

  test('a row that leaves an unknown site is applied, and its old pages wait for that site', async () => {
    const { a, app, stream } = await startShop();
    await app.apply(stream.insert({ ...lamp, tenant: 'c' }));
    expect(await app.apply(stream.update(lamp))).toEqual([]);
    expect(a.take()).toEqual(LAMP_PAGES);
    const c = await startSite();
    await (await Sites.open(app.context)).register('c', siteAt(c));
    await app.drain();
    expect(c.take()).toEqual(LAMP_PAGES);
  });

  test('a value is only ever a name: an address, a built-in property or a very long text is an unknown site', async () => {
    const { app, stream } = await startShop();
    const other = await startSite();
    const tenants = [other.url, 'constructor', '__proto__', 'x'.repeat(5000)];
    const refusals = await app.apply(...tenants.map((tenant, id) => stream.insert({ ...lamp, id, tenant })));
    expect(refusals.map(({ error }) => error.kind)).toEqual(tenants.map(() => 'unknown-site'));
    expect(refusals[0]?.error.message).not.toContain(other.url);
    expect(other.requests).toEqual([]);
  });
});

describe('long values', () => {
  const body = 'long text '.repeat(10_000);

  test('only a digest is remembered, which still tells a change from none', async () => {
    const { a, app, stream } = await shopWithLamp({}, { body });
    const [remembered] = await collect(new RowMemory(app.state, 'pages/products').scan());
    expect(remembered?.values?.body).toHaveLength(22);
    await app.apply(stream.update({ ...lamp, body }), stream.update(lamp, { missing: ['body'] }));
    expect(a.take()).toEqual([]);
    await app.apply(stream.update({ ...lamp, body: `${body}.` }));
    expect(a.take()).toEqual(LAMP_PAGES);
  });

  test('every edit inside a long document field counts as a change', async () => {
    const { a, app, stream } = await shopWithLamp({}, { meta: JSON.stringify({ body, x: 1, y: 2 }) });
    for (const field of ['x', 'y']) {
      await app.apply(
        stream.update({ id: 1 }, { edits: [{ kind: 'remove', path: ['meta', field] }], allColumns: false }),
      );
      expect(a.take()).toEqual(LAMP_PAGES);
    }
  });

  test('a path too long for Next.js refuses the row, and its other pages are still sent', async () => {
    const { a, app, stream } = await startShop({ tags: ['slug:{slug}'] });
    const refusals = await app.apply(stream.insert({ ...lamp, slug: 'x'.repeat(1100) }));
    expect([refusals.map(({ error }) => error.kind), a.take()]).toEqual([['invalid-value'], ['/']]);
    expect(await app.apply(stream.update(lamp))).toEqual([]);
    expect(a.take()).toEqual(['/', '/products/lamp', 'slug:lamp']);
  });
});
