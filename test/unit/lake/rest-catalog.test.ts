import { expect, test } from 'vitest';
import { RestCatalog } from '../../../functions/lake/iceberg/rest-catalog.js';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';

const TABLE =
  '{"metadata":{"table-uuid":"u","current-snapshot-id":3051729675574597004,"snapshots":[{"snapshot-id":3051729675574597004}]}}';
const OAUTH = { clientId: 'app', clientSecret: 's&cret', scope: 'catalog' };

async function catalogWith(settings: object, reply: (request: Received) => Reply | undefined = () => undefined) {
  let tokens = 0;
  const server = await startHttpServer((request) => {
    if (request.url.startsWith('/v1/config')) return { body: { overrides: { prefix: 'wh' } } };
    return (
      reply(request) ?? {
        body: request.url.endsWith('/tokens') ? { access_token: `token-${++tokens}`, expires_in: 3600 } : TABLE,
      }
    );
  });
  return { ...server, catalog: new RestCatalog({ url: server.url, namespace: 'a.b c', ...settings }) };
}

test("a bearer token, the warehouse and the server's prefix go into each request, and names are escaped", async () => {
  const { catalog, requests } = await catalogWith({ token: 'given', warehouse: 'x&y' });
  await catalog.load('my table');
  expect(requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
    ['/v1/config?warehouse=x%26y', 'Bearer given'],
    ['/v1/wh/namespaces/a%1Fb%20c/tables/my%20table', 'Bearer given'],
  ]);
});

test('client credentials are exchanged once, and again when the catalog says that the token has expired', async () => {
  let expired = '';
  const { catalog, requests } = await catalogWith({ oauth: OAUTH }, ({ headers }) =>
    headers.authorization === expired ? { status: 401 } : undefined,
  );
  await catalog.load('t');
  expired = 'Bearer token-1';
  expect(await catalog.load('t')).toBeDefined();
  const grants = requests.filter(({ url }) => url === '/v1/oauth/tokens').map(({ body }) => body);
  expect(grants).toEqual(
    Array(2).fill('grant_type=client_credentials&client_id=app&client_secret=s%26cret&scope=catalog'),
  );
});

test("wrong credentials are the set-up's fault, and name the keys to check", async () => {
  const { catalog } = await catalogWith({ oauth: OAUTH }, () => ({ status: 401 }));
  await expect(catalog.load('t')).rejects.toMatchObject({
    fault: 'setup',
    remedy: expect.stringContaining('lake.catalog.oauth'),
  });
});

test("a commit asserts another engine's snapshot id to the last digit; 409 is a lost race, and 503 an unknown outcome", async () => {
  const statuses = [409, 503];
  const { catalog, requests } = await catalogWith({}, ({ method }) =>
    method === 'POST' ? { status: statuses.shift() } : undefined,
  );
  const base = (await catalog.load('t'))!;
  expect(await catalog.commit('t', base, { expired: [] })).toBe(false);
  expect(requests.at(-1)?.body).toContain('"ref":"main","snapshot-id":3051729675574597004');
  await expect(catalog.commit('t', base, { expired: [] })).rejects.toMatchObject({ fault: 'transient' });
});

test.each([true, false])('a 500 to a create is a lost race if the thing is there afterwards (%s)', async (isThere) => {
  const posted = new Set<string>();
  const { catalog } = await catalogWith({ namespace: 'a' }, ({ method, url }) => {
    if (method === 'POST') posted.add(url);
    const exists = isThere && posted.has(url.slice(0, url.lastIndexOf('/')));
    return { status: method === 'POST' ? 500 : exists ? 200 : 404 };
  });
  const created = catalog.create('t', { location: 'l', schema: {}, partition: [], properties: {} } as never);
  await (isThere ? expect(created).resolves.toBeUndefined() : expect(created).rejects.toThrow('HTTP 500'));
  expect(posted.size).toBe(isThere ? 2 : 1);
});
