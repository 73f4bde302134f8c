import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { pages } from '../../../functions/pages/index.js';
import { ChangeStream } from '../../support/changes.js';
import { startHttpServer } from '../../support/http-server.js';
import { SECRET, siteAt, slugs, startApp, startSite } from './support.js';

async function requestWith(settings: object) {
  const server = await startHttpServer();
  const app = await startApp({ sites: { a: siteAt(server, settings) }, pages: { tags: ['product:{id}'] } });
  await app.apply(new ChangeStream().insert({ id: 1, slug: 'a&b é' }));
  const [request] = server.requests;
  return { ...request!, headers: request!.headers as Record<string, string>, all: server.requests };
}

describe('signed requests', () => {
  test("the standard's library verifies a request", async () => {
    const { method, url, headers, body } = await requestWith({ headers: { 'x-bypass': 'let me in' } });
    expect([method, url, headers['content-type'], headers['x-bypass']]).toEqual([
      'POST',
      '/api/revalidate',
      'application/json',
      'let me in',
    ]);
    expect(new Webhook(SECRET).verify(body, headers)).toEqual({
      paths: ['/products/a%26b%20%C3%A9'],
      tags: ['product:1'],
    });
  });

  test.each(['plain text, sehr geheim ü', 'plainbutbase64AA', 'whsec_not base64'])(
    'the secret %s is keyed by its UTF-8 bytes',
    async (secret) => {
      const { headers, body } = await requestWith({ secret });
      const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
      expect(headers['webhook-signature']!.split(' ')).toContain(
        `v1,${createHmac('sha256', secret).update(signed).digest('base64')}`,
      );
    },
  );

  test('base64 without the whsec_ prefix also verifies as the library reads it by default', async () => {
    const secret = SECRET.slice('whsec_'.length);
    const { headers, body } = await requestWith({ secret });
    expect(new Webhook(secret).verify(body, headers)).toHaveProperty('paths');
  });

  test('the redirect of a site with trailingSlash is followed', async () => {
    const site = await startSite((_, { url }) =>
      url.endsWith('/') ? {} : { status: 308, headers: { location: `${url}/` } },
    );
    await (await startApp({ sites: { a: siteAt(site) } })).apply(new ChangeStream().insert({ id: 1, slug: 'a' }));
    expect(site.take()).toEqual(['/products/a']);
  });

  test('a redirect to another origin is not followed, and the error says what to set', async () => {
    const elsewhere = await startHttpServer();
    const site = await startHttpServer(() => ({ status: 308, headers: { location: elsewhere.url } }));
    const app = await startApp({ patienceMs: 0, sites: { a: siteAt(site) } });
    await expect(app.apply(new ChangeStream().insert({ id: 1, slug: 'a' }))).rejects.toMatchObject({
      remedy: expect.stringContaining('final address'),
    });
    expect(elsewhere.requests).toEqual([]);
  });

  test('in a function, the request has been made when write returns', async () => {
    const site = await startSite();
    await (await startApp({ sites: { a: siteAt(site) } })).write(new ChangeStream().insert({ id: 1, slug: 'a' }));
    expect(site.take()).toEqual(['/products/a']);
  });

  test('no request holds more than batchSize paths or tags', async () => {
    const site = await startSite();
    const app = await startApp({ sites: { a: siteAt(site, { batchSize: 10 }) }, pages: { tags: ['{id}'] } });
    const stream = new ChangeStream();
    await app.apply(...slugs(25).map((row) => stream.insert(row)));
    expect(site.bodies().map(({ paths, tags }) => [paths.length, tags.length])).toEqual([
      [10, 10],
      [10, 10],
      [5, 5],
    ]);
  });
});

describe('existing endpoints', () => {
  const secret = 'a b&c=d';
  const expected = [
    { secret, path: '/products/a%26b%20%C3%A9' },
    { secret, tag: 'product:1' },
  ];

  test('format: body sends the secret and one path or tag in each request', async () => {
    const { all } = await requestWith({ format: 'body', secret });
    expect(all.map(({ body }) => JSON.parse(body))).toEqual(expected);
  });

  test.each(['POST', 'GET'])('format: query sends them in the query of a %s', async (method) => {
    const { all } = await requestWith({ format: 'query', method, secret });
    expect(all.map(({ url }) => Object.fromEntries(new URL(url, 'http://site').searchParams))).toEqual(expected);
    expect(all.map((request) => request.method)).toEqual([method, method]);
  });

  test('a path that the endpoint rejects blocks no other, and the secret reaches no log or error', async () => {
    const server = await startHttpServer(({ url }) => (url.endsWith('p0') ? { status: 404, body: url } : {}));
    const app = await startApp({
      patienceMs: 0,
      sites: { a: siteAt(server, { format: 'query', secret: 'hunter2hunter2' }) },
    });
    const stream = new ChangeStream();
    const error = await app.apply(...slugs(5).map((row) => stream.insert(row))).catch((error) => error);
    expect(error.message).toBe('Site a answered HTTP 404. Paths and tags left in its outbox: 1.');
    expect(JSON.stringify(app.logs)).not.toMatch(/hunter2|p0/);
  });
});

describe('fanout check', () => {
  async function check(status: number, settings: object = {}) {
    const server = await startHttpServer(() => ({ status }));
    const { config, context } = await startApp({ sites: { a: siteAt(server, settings) } });
    return {
      result: await pages.checks!(config)[0]!
        .run(context)
        .catch((error) => error),
      server,
    };
  }

  test('sends a signed request that revalidates nothing', async () => {
    const { result, server } = await check(200);
    expect([result, server.requests[0]?.body]).toEqual(['accepts a signed request', '{"paths":[],"tags":[]}']);
  });

  test('reports a wrong secret', async () => {
    expect((await check(401)).result).toMatchObject({
      kind: 'unauthorized',
      remedy: expect.stringContaining('same secret'),
    });
  });

  test('says that it did not try the secret of an existing endpoint', async () => {
    expect((await check(405, { format: 'body' })).result).toBe('answers; the secret was not tried');
  });
});
