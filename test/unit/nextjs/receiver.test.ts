import { createHmac } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { signatureHeaders } from '../../../functions/pages/site/signature.js';
import { appRouterHandler } from '../../../next/index.js';
import { signedRequest } from '../../support/revalidation.js';
import { appRouter, pagesRouter, ROUTERS, SECRET } from './support.js';

const signed = (paths: string[], tags: string[] = []) => signedRequest(SECRET, paths, tags);
const signedAgo = (seconds: number) =>
  signedRequest(SECRET, ['/a'], [], { time: new Date(Date.now() - seconds * 1000) });
const withHeader = (name: string, value: string) => {
  const request = signed(['/a']);
  return { ...request, headers: { ...request.headers, [name]: value } };
};

describe.each(ROUTERS)('$router', ({ receiver }) => {
  test('each path is reported once, as it was sent, and an empty request succeeds', async () => {
    const { send } = receiver();
    const paths = ['/caf%C3%A9', '/thé/'].map((path) => ({ path, ok: true }));
    expect(await send(signed(['/caf%C3%A9', '/thé/', '/thé/']))).toEqual({ status: 200, body: { paths, tags: [] } });
    expect(await send(signed([]))).toEqual({ status: 200, body: { paths: [], tags: [] } });
  });

  test.each([
    [405, 'another method', () => ({ ...signed(['/a']), method: 'PUT' })],
    [401, 'no signature', () => ({ ...signed(['/a']), headers: {} })],
    [401, 'another secret', () => signedRequest('another secret', ['/a'])],
    [401, 'a changed body', () => ({ ...signed(['/a']), body: signed(['/b']).body })],
    [401, 'a changed id', () => withHeader('webhook-id', 'msg_2')],
    [401, 'a time that is no number', () => withHeader('webhook-timestamp', 'now')],
    [401, 'a signature of another length', () => withHeader('webhook-signature', 'v1,é')],
    [401, 'an old signature', () => signedAgo(400)],
    [401, 'a signature from the future', () => signedAgo(-400)],
    [400, 'a body that is not JSON', () => signedRequest(SECRET, [], [], { body: '{' })],
    [400, 'a body with neither list', () => signedRequest(SECRET, [], [], { body: '{"path":"/a"}' })],
    [400, 'a path that is no text', () => signedRequest(SECRET, [], [], { body: '{"paths":["/a",1]}' })],
    [413, 'a huge body', () => ({ ...signed(['/a']), body: ' '.repeat(9_000_000) })],
  ])('it answers %i to %s, and revalidates nothing', async (status, _, request) => {
    const { send, calls } = receiver();
    expect(await send(request())).toEqual({ status, body: { error: expect.any(String) } });
    expect(calls).toEqual([]);
  });

  test('a signature within the window is taken, and the window can be narrowed', async () => {
    expect((await receiver().send(signedAgo(200))).status).toBe(200);
    expect((await receiver({ toleranceSeconds: 60 }).send(signedAgo(200))).status).toBe(401);
  });

  test('both secrets in the environment are taken during a rotation', async () => {
    const { send } = receiver({ secret: undefined });
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('FANOUT_SECRET', 'the new one').stubEnv('FANOUT_PREVIOUS_SECRET', SECRET);
    for (const secret of ['the new one', SECRET]) expect((await send(signedRequest(secret, ['/a']))).status).toBe(200);
  });

  test.each([SECRET, 'plain téxt', 'abcdefgh', 'whsec_url-safe_base64'])(
    'what the pages sink signs with the secret %s is taken',
    async (secret) => {
      const { method, body } = signed(['/a']);
      expect((await receiver({ secret }).send({ method, body, headers: signatureHeaders(secret, body) })).status).toBe(
        200,
      );
    },
  );

  test.each(['', 'whsec_', undefined])('with the secret %j it is closed, even to the empty key', async (secret) => {
    const { headers, body } = signed(['/a']);
    const digest = createHmac('sha256', '').update(`msg_1.${headers['webhook-timestamp']}.${body}`).digest('base64');
    const request = { method: 'POST', body, headers: { ...headers, 'webhook-signature': `v1,${digest}` } };
    expect(await receiver({ secret: [secret] }).send(request)).toMatchObject({
      status: 500,
      body: { error: expect.stringContaining('FANOUT_SECRET') },
    });
  });

  test.each(['a', '//example.com/a', '/a?b', '/a#b', '/a/../b', '/a/%2e%2E/b', '/a\\b', '/a\nb', '/\ud800'])(
    'the path %j fails alone',
    async (path) => {
      const { send, calls } = receiver();
      const { status, body } = await send(signed([path, '/good']));
      expect([status, ...body.paths.map(({ ok }) => ok)]).toEqual([500, false, true]);
      expect(calls.filter((call) => !call.startsWith('/good'))).toEqual([]);
    },
  );

  test('a path goes to every locale, unless it names one', async () => {
    const { send, calls } = receiver({ locales: ['en', 'fr'] });
    await send(signed(['/french', '/fr/b']));
    const pages = calls.filter((call) => !call.endsWith('/'));
    expect(pages.sort()).toEqual(['/en/french', '/fr/b', '/fr/french', '/french']);
  });

  test('no encoded value leaves its segment or is taken for a wildcard', async () => {
    const value = fc.string({ minLength: 1, unit: fc.constantFrom(...'a/%2?#\\[]*é🙂 ') });
    await fc.assert(
      fc.asyncProperty(value, async (slug) => {
        const { send, calls } = receiver();
        expect((await send(signed([`/p/${encodeURIComponent(slug).replaceAll('*', '%2A')}`]))).status).toBe(200);
        expect(calls).toContain(`/p/${encodeURIComponent(slug)}`);
        for (const call of calls) expect(call).toMatch(/^\/p\/[^/?#\\]+\/?$/);
      }),
    );
  });
});

describe('App Router', () => {
  test('tags expire at once, and patterns and wildcards get their type', async () => {
    const { send, calls } = appRouter();
    await send(signed(['/p/[slug]', '/p/*'], ['product:1']));
    expect(calls).toEqual(['page /p/[slug]', 'layout /', 'tag product:1 in 0']);
  });

  test('what Next.js would pass over in silence is reported', async () => {
    const { body } = await appRouter().send(signed([`/${'é'.repeat(200)}`], ['t'.repeat(257), '']));
    expect([...body.paths, ...body.tags].map(({ ok }) => ok)).toEqual([false, false, false]);
  });

  test("a handler made without Next.js's functions says what to pass", () => {
    expect(() => appRouterHandler(undefined as never)).toThrow("from 'next/cache'");
  });
});

describe('Pages Router', () => {
  test('tags and patterns are reported as beyond it', async () => {
    const { body } = await pagesRouter().send(signed(['/p/[slug]', '/*', '/a'], ['t']));
    expect([...body.paths, ...body.tags].map(({ ok }) => ok)).toEqual([false, false, true, false]);
  });

  test('a locale that fails is reported, and the others are still rebuilt', async () => {
    const render = async (path: string) => (path === '/en/a' ? Promise.reject(new Error('No data.')) : undefined);
    const { send, calls } = pagesRouter({ locales: ['en', 'fr'], render });
    expect((await send(signed(['/a']))).body.paths).toEqual([{ path: '/a', ok: false, error: 'No data.' }]);
    expect(calls).toContain('/fr/a');
  });

  test('a page that hangs is reported at the time limit, and holds up no other', async () => {
    const render = (path: string) => (path === '/slow' ? new Promise<void>(() => {}) : Promise.resolve());
    const paths = ['/slow', ...Array.from({ length: 30 }, (_, at) => `/${at}`)];
    const { body } = await pagesRouter({ render, timeLimitSeconds: 0.05 }).send(signed(paths));
    expect(body.paths.filter(({ ok }) => !ok)).toMatchObject([
      { path: '/slow', error: expect.stringContaining('time') },
    ]);
  });

  test("behind Next's body parser compact JSON verifies, and other JSON is told the remedy", async () => {
    const { send } = pagesRouter({ bodyParser: true });
    expect((await send(signed(['/é']))).status).toBe(200);
    const spaced = await send(signedRequest(SECRET, [], [], { body: '{ "paths": [] }' }));
    expect(spaced).toMatchObject({ status: 401, body: { error: expect.stringContaining('bodyParser: false') } });
  });
});

test("the receiver imports only its own files and Node's", () => {
  const folder = new URL('../../../next/', import.meta.url);
  const code = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
  const imports = code.flatMap((text) =>
    [...text.matchAll(/^(?:import|export|}).* from '(.+)';$/gm)].map((it) => it[1]!),
  );
  expect(new Set(imports.filter((name) => !name.startsWith('./')))).toEqual(
    new Set(['node:crypto', 'node:dns/promises', 'node:events']),
  );
});
