import { describe, expect, it, onTestFinished } from 'vitest';
import { serveRoutes } from '../../../cli/run/http-server.js';
import type { Route } from '../../../shared/sink.js';
import { testContext } from '../../support/context.js';

const route = (path: string, methods: Route['methods'], access: Route['access'] = 'public'): Route => ({
  name: path,
  path,
  methods,
  access,
  async handle(request, _, params) {
    const body = Buffer.from(await request.arrayBuffer()).toString('hex');
    return Response.json({ path, params, body, query: new URL(request.url).search }, { headers: { 'x-own': 'yes' } });
  },
});

const ROUTES = [route('sites/{site}', ['GET', 'PUT']), route('sites/all', ['GET']), route('status', ['GET'], 'admin')];

async function serve(port?: number) {
  const { context } = await testContext('http: { adminKey: open-sesame-open-sesame }');
  const server = await serveRoutes(context, ROUTES, port);
  onTestFinished(() => server.close());
  return server.url;
}

describe('the HTTP server', () => {
  it('listens on loopback and hands a route its parameters, query and raw body', async () => {
    const url = await serve(0);
    const reply = await fetch(`${url}/api/sites/a%2Fb%20c?x=1`, { method: 'PUT', body: new Uint8Array([0xff, 0, 13]) });
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    expect(reply.headers.get('x-own')).toBe('yes');
    expect(await reply.json()).toEqual({
      path: 'sites/{site}',
      params: { site: 'a/b c' },
      body: 'ff000d',
      query: '?x=1',
    });
  });

  it('prefers a literal path to one with a parameter', async () => {
    expect(await (await fetch(`${await serve(0)}/api/sites/all`)).json()).toMatchObject({ path: 'sites/all' });
  });

  it.each([
    [404, '/api/nothing', {}],
    [404, '/sites/all', {}],
    [405, '/api/sites/a', { method: 'DELETE' }],
    [400, '/api/sites/%zz', {}],
    [401, '/api/status', {}],
    [200, '/api/status', { method: 'HEAD', headers: { authorization: 'Bearer open-sesame-open-sesame' } }],
    [413, '/api/sites/a', { method: 'PUT', body: 'x'.repeat(9 * 1024 * 1024) }],
  ])('answers %i for %s', async (status, path, init) => {
    expect((await fetch((await serve(0)) + path, init)).status).toBe(status);
  });

  it('lets two runners on one machine both listen when no port is asked for', async () => {
    expect(await serve()).not.toBe(await serve());
  });

  it('says so when the port that was asked for is taken', async () => {
    const { port } = new URL(await serve(0));
    await expect(serve(Number(port))).rejects.toMatchObject({ remedy: expect.stringContaining('--port') });
  });
});
