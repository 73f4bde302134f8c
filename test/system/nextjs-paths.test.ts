import { beforeAll, describe, expect, test } from 'vitest';
import { signedRequest } from '../support/revalidation.js';
import { SECRET, type Site, startSite, VERSIONS, visit } from './nextjs/site.js';

const ROUTERS = [
  { router: 'App Router', receiver: '/api/revalidate/', folder: '/products' },
  { router: 'Pages Router', receiver: '/api/revalidate-pages/', folder: '/catalog' },
];

const SLUGS = [
  'plain',
  'café',
  'two words',
  'crème brûlée',
  '日本語',
  '🙂',
  'a&b=c',
  'a,b',
  "it's (new)",
  'c++',
  'a@b:c',
  '[x]',
  'a/b',
  'why?',
  'no#1',
  '50% off',
  'v1.2',
];

describe.each(VERSIONS)('Next.js %s with basePath, trailingSlash and locales', (version) => {
  let site: Site;
  let lastId = 0;
  beforeAll(async () => {
    const config = { basePath: '/shop', trailingSlash: true, i18n: { locales: ['en', 'fr'], defaultLocale: 'en' } };
    site = await startSite(version, { overlay: 'test/fixtures/nextjs', config });
    return site.stop;
  });

  async function send(receiver: string, paths: string[], tags: string[] = []) {
    const response = await fetch(site.urls[0] + receiver, signedRequest(SECRET, paths, tags));
    return { status: response.status, report: await response.json() };
  }

  /** A product whose pages are cached with the name "old", while the database says "new". */
  async function staleProduct(slug: string, urls: string[]) {
    const product = { id: ++lastId, slug };
    const visitAll = () => Promise.all(urls.map(visit));
    await site.put({ ...product, name: 'old' });
    await visitAll();
    await site.put({ ...product, name: 'new' });
    expect(await visitAll()).toEqual(urls.map(() => 'old'));
    return { ...product, visitAll };
  }

  describe.each(ROUTERS)('$router', ({ receiver, folder }) => {
    test.each(SLUGS)('the page of the slug %s is fresh, however its first link was spelled', async (text) => {
      const asBrowser = (slug: string) => slug.replace(/[%/?#]/g, encodeURIComponent);
      for (const spell of [encodeURIComponent, asBrowser]) {
        const slug = `${text}-${lastId}`;
        const { visitAll } = await staleProduct(slug, [`${site.urls[0]}${folder}/${spell(slug)}/`]);
        expect((await send(receiver, [`${folder}/${encodeURIComponent(slug)}`])).status).toBe(200);
        expect(await visitAll()).toEqual(['new']);
      }
    });

    test('a path may be sent unencoded, and with its slash', async () => {
      const slug = `thé vert ${lastId}`;
      const { visitAll } = await staleProduct(slug, [`${site.urls[0]}${folder}/${slug}/`]);
      await send(receiver, [`${folder}/${slug}/`]);
      expect(await visitAll()).toEqual(['new']);
    });

    test('a path that no route serves is no failure', async () => {
      expect((await send(receiver, ['/no/such/route/here'])).status).toBe(200);
    });
  });

  test('each locale of a Pages Router page is fresh', async () => {
    const urls = ['', '/fr'].map((locale) => `${site.urls[0]}${locale}/catalog/local/`);
    const { visitAll } = await staleProduct('local', urls);
    await send('/api/revalidate-pages/', ['/catalog/local']);
    expect(await visitAll()).toEqual(['new', 'new']);
  });

  test('each locale of an App Router page is fresh', async () => {
    const urls = ['de', 'es'].map((locale) => `${site.urls[0]}/${locale}/items/lokal/`);
    const { visitAll } = await staleProduct('lokal', urls);
    await send('/api/revalidate/', ['/items/lokal']);
    expect(await visitAll()).toEqual(['new', 'new']);
  });

  test('the Pages Router receiver refreshes App Router pages too', async () => {
    const { visitAll } = await staleProduct('both é', [`${site.urls[0]}/products/both%20%C3%A9/`]);
    await send('/api/revalidate-pages/', ['/products/both%20%C3%A9']);
    expect(await visitAll()).toEqual(['new']);
  });

  test.each(['/products/[slug]', '/products/*', '/*'])('%s refreshes the pages it covers', async (pattern) => {
    const slug = `covered-${lastId}`;
    const { visitAll } = await staleProduct(slug, [`${site.urls[0]}/products/${slug}/`]);
    await send('/api/revalidate/', [pattern]);
    expect(await visitAll()).toEqual(['new']);
  });

  test.each([
    { paths: [], tags: ['products'] },
    { paths: ['/'], tags: [] },
  ])('the first visit to the home page is fresh after paths $paths and tags $tags', async ({ paths, tags }) => {
    const home = async () => (await fetch(`${site.urls[0]}/`)).text();
    const name = `Listed ${++lastId}`;
    await home();
    await site.put({ id: lastId, slug: `listed-${lastId}`, name });
    expect(await home()).not.toContain(name);
    await send('/api/revalidate/', paths, tags);
    expect(await home()).toContain(name);
  });

  test('one request to a relaying pod refreshes both pods', async () => {
    const urls = site.urls.map((pod) => `${pod}/products/relayed/`);
    const { visitAll } = await staleProduct('relayed', urls);
    expect((await send('/api/relay/', ['/products/relayed'])).status).toBe(200);
    expect(await visitAll()).toEqual(['new', 'new']);
  });

  test.each([
    { receiver: '/api/warm/', folder: '/products' },
    { receiver: '/api/revalidate-pages/', folder: '/catalog' },
  ])(
    '$receiver reports the page that fails, and the other is still fresh after a restart',
    async ({ receiver, folder }) => {
      const [brokenSlug, soundSlug] = [`broken-${lastId}`, `sound-${lastId}`];
      const broken = await staleProduct(brokenSlug, [`${site.urls[0]}${folder}/${brokenSlug}/`]);
      const sound = await staleProduct(soundSlug, [`${site.urls[0]}${folder}/${soundSlug}/`]);
      await site.put({ id: broken.id, slug: brokenSlug, name: { not: 'text' } });
      const paths = [brokenSlug, soundSlug].map((slug) => `${folder}/${slug}`);

      const { status, report } = await send(receiver, paths);
      await site.remove(broken.id);

      expect(status).toBe(500);
      expect(report.paths).toEqual([
        { path: paths[0], ok: false, error: expect.any(String) },
        { path: paths[1], ok: true },
      ]);
      await site.restart(0);
      expect(await sound.visitAll()).toEqual(['new']);
    },
  );
});
