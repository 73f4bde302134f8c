import { lookup } from 'node:dns/promises';
import { describe, expect, test, vi } from 'vitest';
import { startHttpServer } from '../../support/http-server.js';
import { signedRequest } from '../../support/revalidation.js';
import { appRouter, type Options, pagesRouter, ROUTERS, SECRET } from './support.js';

vi.mock('node:dns/promises', () => ({ lookup: vi.fn() }));

const request = () => signedRequest(SECRET, ['/a', '/b']);

/** A receiver behind a real socket. Pods in a test share one process, so only `isItself` keeps the sender's name. */
async function startPod(options: Options = {}, isItself = false) {
  const pod = pagesRouter(options);
  const server = await startHttpServer(({ method, headers, body }) => {
    const renamed = !isItself && headers['fanout-relayed-by'] ? { 'fanout-relayed-by': 'another pod' } : {};
    return pod.send({ method, body, headers: { ...(headers as Record<string, string>), ...renamed } });
  });
  return { ...server, calls: pod.calls };
}

describe.each(ROUTERS)('$router', ({ receiver }) => {
  test('a request reaches each neighbour once, though they relay too, and the pod itself only once', async () => {
    const urls: string[] = [];
    const relay = { urls };
    const pods = [await startPod({ relay }), await startPod({ relay }), await startPod({ relay }, true)];
    urls.push(...pods.map(({ url }) => url));
    const { send, calls } = receiver({ relay });
    expect((await send(request())).status).toBe(200);
    expect(calls).toContain('/a');
    expect(pods.map((pod) => [pod.requests.length, ...pod.calls])).toEqual([[1, '/a', '/b'], [1, '/a', '/b'], [1]]);
  });

  test('a page that fails on one neighbour is reported with that pod', async () => {
    const pod = await startPod({
      render: async (path) => (path === '/b' ? Promise.reject(new Error('No.')) : undefined),
    });
    const { status, body } = await receiver({ relay: { urls: async () => [pod.url] } }).send(request());
    expect([status, body.paths]).toEqual([
      500,
      [
        { path: '/a', ok: true },
        { path: '/b', ok: false, error: `Pod 127.0.0.1:${pod.port}: No.` },
      ],
    ]);
  });
});

test.each(['is down', 'has another secret'])(
  'a neighbour that %s fails the request, and the rest are served',
  async (fault) => {
    const [faulty, sound] = [await startPod({ secret: 'another secret' }), await startPod()];
    if (fault === 'is down') faulty.close();
    const { status, body } = await appRouter({ relay: { urls: [faulty.url, sound.url] } }).send(request());
    expect([status, body.error]).toEqual([503, expect.stringContaining(`127.0.0.1:${faulty.port}`)]);
    expect(sound.calls).toEqual(['/a', '/b']);
  },
);

test('a request with a wrong signature is passed to no one', async () => {
  const pod = await startPod();
  await appRouter({ relay: { urls: [pod.url] } }).send(signedRequest('another secret', ['/a']));
  expect(pod.requests).toEqual([]);
});

test('a headless Service gives the pods, each once when it is dual-stack', async () => {
  const pod = await startPod();
  const addresses = [
    { address: '::1', family: 6 },
    { address: '127.0.0.1', family: 4 },
  ];
  vi.mocked(lookup).mockResolvedValue(addresses as never);
  const { status } = await appRouter({ relay: { dns: `http://shop-pods:${pod.port}/shop/api/revalidate` } }).send(
    request(),
  );
  expect(lookup).toHaveBeenCalledWith('shop-pods', { all: true });
  expect([status, ...pod.requests.map(({ url }) => url)]).toEqual([200, '/shop/api/revalidate']);
});

test('pods that cannot be found fail the request, while an unset address means a site of one pod', async () => {
  vi.mocked(lookup).mockRejectedValue(new Error('getaddrinfo ENOTFOUND shop-pods'));
  expect((await appRouter({ relay: { dns: 'http://shop-pods:3000/api' } }).send(request())).status).toBe(503);
  expect((await appRouter({ relay: { dns: undefined } }).send(request())).status).toBe(200);
});

test('a search for pods that never ends fails the request at the time limit', async () => {
  const relay = { urls: () => new Promise<string[]>(() => {}) };
  expect((await appRouter({ relay, timeLimitSeconds: 0.01 }).send(request())).status).toBe(503);
});
