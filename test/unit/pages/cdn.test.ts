import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { targetsOf, widen } from '../../../functions/pages/cdn/targets.js';
import { itemsOf } from '../../../functions/pages/item.js';
import { siteSchema } from '../../../shared/config/sections/pages.js';
import { ChangeStream } from '../../support/changes.js';
import { startCloudFront, startCloudflare, startFastly, startFrontDoor } from './cdn-stand-ins.js';
import { EVENTUALLY, movableClock, siteAt, slugs, startApp, startSite } from './support.js';

type Cdn = Awaited<ReturnType<typeof startCloudflare>>;

const UNTOUCHED = ['/about', '/_next/static/main.js'];

function variantsOf(path: string) {
  return [path, `${path}/`, `${path}?_rsc=1a2b`, `/_next/data/build1${path}.json?slug=x`];
}

async function startBehind(
  cdn: Cdn,
  cached: string[],
  { site: settings = {}, pages = {}, patienceMs, ...cdnSettings }: Record<string, unknown> = {},
) {
  for (const url of [...cached, ...UNTOUCHED]) cdn.cache.add(url);
  const site = await startSite();
  const sites = { a: siteAt(site, { cdn: { ...cdn.settings, ...cdnSettings }, ...(settings as object) }) };
  const app = await startApp({ sites, pages: pages as object, patienceMs: patienceMs as number });
  const stream = new ChangeStream();
  return { site, app, inserts: (rows: { id: number; slug: string }[]) => rows.map((row) => stream.insert(row)) };
}

describe.each([
  ['CloudFront', startCloudFront],
  ['Front Door', startFrontDoor],
  ['Cloudflare', startCloudflare],
  ['Fastly', startFastly],
])('%s', (_, start) => {
  test('a page is purged with its slash, query and data variants, and other pages stay', async () => {
    const cdn = await start();
    const { app, inserts } = await startBehind(cdn, ['/products/desk', ...variantsOf('/products/l%C3%A4mp~2')]);
    await app.apply(...inserts([{ id: 1, slug: 'lämp~2' }]));
    expect([[...cdn.cache], cdn.broken]).toEqual([['/products/desk', ...UNTOUCHED], []]);
  });

  test("hundreds of pages are purged within the vendor's limits", async () => {
    const cdn = await start();
    const { app, inserts } = await startBehind(
      cdn,
      slugs(260).flatMap(({ slug }) => variantsOf(`/products/${slug}`)),
      start === startFastly ? { fastly: { ...cdn.settings.fastly, urls: false } } : {},
    );
    await app.apply(...inserts(slugs(260)));
    expect([[...cdn.cache], cdn.broken]).toEqual([UNTOUCHED, []]);
  });

  test('the home page is purged with its query variants', async () => {
    const cdn = await start();
    const { app, inserts } = await startBehind(cdn, ['/', '/?_rsc=1a2b'], { router: 'app', pages: { paths: ['/'] } });
    await app.apply(...inserts(slugs(1)));
    expect([[...cdn.cache], cdn.broken]).toEqual([start === startCloudflare ? [] : UNTOUCHED, []]);
  });

  test("a storm's fallback is followed by a purge of everything", async () => {
    const cdn = await start();
    const { app, inserts } = await startBehind(cdn, ['/'], { site: { storm: { above: 2, tags: ['all'] } } });
    await app.apply(...inserts(slugs(3)));
    expect([[...cdn.cache], cdn.broken, cdn.requests.length]).toEqual([[], [], 1]);
  });

  test('a purge that fails is retried without asking the site again', async () => {
    const cdn = await start();
    cdn.outage.push({ status: 503 });
    const { site, app, inserts } = await startBehind(cdn, ['/products/p0'], { router: 'app' });
    await app.apply(...inserts(slugs(1)));
    expect([[...cdn.cache], cdn.broken, site.requests.length]).toEqual([UNTOUCHED, [], 1]);
  });

  if (start === startFrontDoor) return;
  test('tags are purged when the site sends them as cache tags', async () => {
    const cdn = await start();
    const { app, inserts } = await startBehind(cdn, [], { tags: true, pages: { paths: [], tags: ['product:{id}'] } });
    await app.apply(...inserts(slugs(260)));
    expect([cdn.tags.sort(), cdn.broken]).toEqual([
      slugs(260)
        .map(({ id }) => `product:${id}`)
        .sort(),
      [],
    ]);
  });
});

test('with homeTag, Cloudflare keeps the rest of the host when the home page changes', async () => {
  const cdn = await startCloudflare();
  const cloudflare = { ...cdn.settings.cloudflare, homeTag: 'home' };
  const { app, inserts } = await startBehind(cdn, ['/p0'], { cloudflare, pages: { paths: ['/', '/{slug}'] } });
  await app.apply(...inserts(slugs(1)));
  expect([[...cdn.cache], cdn.tags]).toEqual([UNTOUCHED, ['home']]);
});

test("on Cloudflare's free plan, changes wait and gather once the burst is used", async () => {
  const advance = movableClock();
  const cdn = await startCloudflare('free');
  const { app, site, inserts } = await startBehind(
    cdn,
    slugs(40).map(({ slug }) => `/products/${slug}`),
  );
  for (const change of inserts(slugs(40).reverse())) await app.write(change);
  expect(site.done.length).toBe(40);
  expect((await app.figures()).purgesWaiting).toBeGreaterThan(0);
  advance(12_000);
  await app.drain();
  expect([[...cdn.cache], cdn.broken]).toEqual([UNTOUCHED, []]);
});

test("CloudFront's refusal of too many invalidations is a reason to wait, and its text stays out of the log", async () => {
  const cdn = await startCloudFront();
  const body =
    '<ErrorResponse><Error><Code>TooManyInvalidationsInProgress</Code><Message>/products/p0</Message></Error></ErrorResponse>';
  cdn.outage.push({ status: 400, body });
  const { app, inserts } = await startBehind(cdn, ['/products/p0'], { router: 'app' });
  await app.write(...inserts(slugs(1)));
  await vi.waitFor(() => expect([...cdn.cache]).toEqual(UNTOUCHED), EVENTUALLY);
  expect(app.logs).toMatchObject([
    { message: 'The CDN of site a answered HTTP 400 (TooManyInvalidationsInProgress).', fields: { kind: 'throttled' } },
  ]);
});

test('a CDN that is down delays no revalidation, and fails a finite run with its name', async () => {
  const cdn = await startCloudflare();
  cdn.outage.push(...Array(1000).fill({ status: 503 }));
  const { app, site, inserts } = await startBehind(cdn, [], { patienceMs: 0 });
  for (const change of inserts(slugs(3))) await app.write(change);
  expect(site.done.length).toBe(3);
  await expect(app.drain()).rejects.toThrow(
    'The CDN of site a answered HTTP 503. Paths and tags left in its outbox: 3.',
  );
});

describe('the URLs of a page', () => {
  function targets(settings: object, ...paths: string[]) {
    const cloudflare = { zoneId: 'z', token: 't' };
    const { cdn, url } = siteSchema.parse(
      siteAt({ url: 'https://shop.example' }, { cdn: { cloudflare, ...settings } }),
    );
    const { pages, folders } = targetsOf(cdn!, url, itemsOf({ paths, tags: [] }));
    return [...pages, ...folders.map((folder) => `${folder}*`)].sort();
  }

  test('carry the basePath and each locale, and name their data exactly when the build ID is known', () => {
    expect(targets({ publicUrl: 'https://shop.example/store/', locales: ['fr'], buildId: 'b' }, '/', '/a/')).toEqual([
      '/store',
      '/store/_next/data/b/a.json',
      '/store/_next/data/b/fr.json',
      '/store/_next/data/b/fr/a.json',
      '/store/_next/data/b/index.json',
      '/store/a',
      '/store/fr',
      '/store/fr/a',
    ]);
  });

  test('include the spelling that a link may use for reserved characters', () => {
    expect(targets({ router: 'app' }, '/a%2Bb%2F')).toEqual(['/a%2Bb%2F', '/a+b%2F']);
  });

  test.each(['/shop/[slug]/reviews', '/shop/*', '/(store)/shop/[slug]'])('cover the whole folder of %s', (pattern) => {
    expect(targets({ router: 'app' }, pattern, '/shop/lamp')).toEqual(['/shop', '/shop/*']);
  });

  test('are all still covered after being widened to any limit', () => {
    const path = fc
      .array(fc.constantFrom('a', 'ab', 'c'), { minLength: 1, maxLength: 4 })
      .map((parts) => `/${parts.join('/')}`);
    fc.assert(
      fc.property(fc.array(path, { maxLength: 40 }), fc.integer({ min: 1, max: 8 }), (paths, limit) => {
        const prefixes = widen(paths, limit);
        expect(prefixes.length).toBeLessThanOrEqual(limit);
        expect(paths.filter((path) => !prefixes.some((prefix) => path.startsWith(prefix)))).toEqual([]);
      }),
    );
  });
});
