import { beforeEach, describe, expect, test } from 'vitest';
import { answer } from '../../../functions/http/answer.js';
import { pages } from '../../../functions/pages/index.js';
import { ChangeStream } from '../../support/changes.js';
import { SECRET, siteAt, startApp, startSite } from './support.js';

let down: { url: string };
beforeEach(async () => {
  down = await startSite(() => ({ status: 503 }));
});

async function startAdmin() {
  const options = { sites: { fixed: siteAt(down) }, pages: { site: '{tenant}' } };
  const app = await startApp(options);
  const admin = await startApp({ ...options, state: app.state });
  async function call(method: string, site?: string, body?: object | string, key = 'admin-key') {
    const route = pages.routes!(admin.config).find(({ path }) => path === (site ? 'sites/{site}' : 'sites'))!;
    const init = {
      method,
      headers: { authorization: `Bearer ${key}` },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    };
    const response = await answer(
      route,
      new Request('http://app/api/sites', init),
      admin.context,
      site ? { site } : {},
    );
    return { status: response.status, text: await response.text() };
  }
  return { app, call };
}

describe('the admin route', () => {
  test('a site that one instance registers is served by another, until it is removed', async () => {
    const [{ app, call }, site, stream] = [await startAdmin(), await startSite(), new ChangeStream()];
    expect((await call('PUT', 'new', siteAt(down))).status).toBe(201);
    expect((await call('PUT', 'new', siteAt(site))).status).toBe(200);
    expect(await app.apply(stream.insert({ id: 1, tenant: 'new', slug: 'a' }))).toEqual([]);
    expect(site.take()).toEqual(['/products/a']);
    expect((await call('DELETE', 'new')).status).toBe(204);
    expect(await app.apply(stream.insert({ id: 2, tenant: 'new', slug: 'b' }))).toHaveLength(1);
    expect([(await call('GET', 'new')).status, (await call('DELETE', 'new')).status]).toEqual([404, 404]);
  });

  test('removing a site empties its outbox', async () => {
    const { app, call } = await startAdmin();
    await call('PUT', 'new', siteAt(down));
    await app.write(new ChangeStream().insert({ id: 1, tenant: 'new', slug: 'a' }));
    expect(JSON.parse((await call('GET', 'new')).text)).toMatchObject({
      waiting: 1,
      error: expect.stringContaining('HTTP 503'),
    });
    await call('DELETE', 'new');
    expect(JSON.parse((await call('PUT', 'new', siteAt(down))).text)).toMatchObject({ waiting: 0 });
  });

  test('no answer holds a secret, a header, a token or a query', async () => {
    const { call } = await startAdmin();
    const cdn = { fastly: { serviceId: 's', token: 'hidden-1', endpoint: down.url } };
    const settings = { url: `${down.url}/r?key=hidden-2`, secret: SECRET, headers: { 'x-key': 'hidden-3' }, cdn };
    const answers = [
      await call('PUT', 'new', settings),
      await call('PUT', 'new', { ...settings, timeout: 'hidden-4' }),
      await call('GET'),
    ];
    expect(JSON.stringify(answers)).not.toMatch(/hidden|whsec/);
    expect(JSON.parse(answers[2]!.text).sites).toMatchObject([
      { name: 'fixed', from: 'config' },
      { name: 'new', from: 'registered', url: `${down.url}/r` },
    ]);
  });

  test.each([
    ['new', '{', 'Send the site as JSON'],
    ['new', 'null', 'Write a group of keys'],
    ['new', { secret: SECRET }, 'url: '],
    ['new', { timeuot: '1s' }, 'timeuot: Unknown key. Did you mean timeout?'],
    ['a/b', {}, 'Use letters'],
    ['fixed', {}, 'set in the config file'],
  ])('PUT %s with %o is refused with the cause', async (name, body, cause) => {
    const { call } = await startAdmin();
    expect(await call('PUT', name, body)).toEqual({ status: 400, text: expect.stringContaining(cause) });
  });

  test('nothing is listed or changed without the admin key', async () => {
    const { call } = await startAdmin();
    const answers = [
      await call('PUT', 'new', siteAt(down), 'wrong'),
      await call('GET', undefined, undefined, 'wrong'),
      await call('GET', 'new'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 404]);
  });
});

test.each([
  [{}, { paths: ['products/{slug}'] }, 'starts with one /'],
  [{}, { paths: ['//{host}'] }, 'starts with one /'],
  [{}, { paths: ['/search?q={slug}'] }, 'has no ?'],
  [{}, { paths: ['/a{...slug}'] }, 'must stand alone'],
  [{}, { paths: [] }, 'Nothing would be revalidated'],
  [{ url: 'https://user:password@shop.example/' }, {}, 'under headers'],
  [{ method: 'GET' }, {}, 'needs format: query'],
  [{ storm: { above: 5 } }, {}, 'paths or tags to send'],
  [{ pods: {} }, {}, 'exactly one of: urls, dns, kubernetes'],
  [{ cdn: {} }, {}, 'exactly one of: cloudfront'],
])('the site %o with the pages %o is a config error', async (site, pages, message) => {
  await expect(startApp({ sites: { a: siteAt(down, site) }, pages })).rejects.toThrow(message);
});

test('site is required once there are several', async () => {
  await expect(startApp({ sites: { a: siteAt(down), b: siteAt(down) } })).rejects.toThrow('Add site');
});
