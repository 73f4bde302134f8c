import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { findPods } from '../../../functions/pages/pods/find.js';
import { siteSchema } from '../../../shared/config/sections/pages.js';
import { ChangeStream } from '../../support/changes.js';
import { startCloudflare } from './cdn-stand-ins.js';
import { sliceOf, startDns, startKubernetes } from './pod-stand-ins.js';
import { EVENTUALLY, siteAt, startApp, startSite } from './support.js';

let down: { url: string };
beforeEach(async () => {
  down = await startSite(() => ({ status: 503 }));
});

const PAGE = ['/products/lamp'];
const insert = () => new ChangeStream().insert({ id: 1, slug: 'lamp' });

function podsOf(pods: object) {
  return findPods({ name: 'a', ...siteSchema.parse(siteAt(down, { pods })) }, new AbortController().signal);
}

describe('finding pods', () => {
  test('EndpointSlices are read to the last page, and a pod listed twice or in two address families counts once', async () => {
    const kubernetes = await startKubernetes(() => [
      sliceOf(3001, { targetRef: { uid: 'one' } }, 'IPv6'),
      sliceOf(3001, { targetRef: { uid: 'one' } }),
      sliceOf(3001, { targetRef: { uid: 'one' }, conditions: { ready: true } }),
      sliceOf(3002, { targetRef: { uid: 'six' } }, 'IPv6'),
      { addressType: 'IPv4', ports: null, endpoints: null },
    ]);
    expect((await podsOf({ kubernetes })).map(({ url }) => url)).toEqual([
      'http://127.0.0.1:3001/api/revalidate',
      'http://[::1]:3002/api/revalidate',
    ]);
  });

  test('only a pod that is terminating and no longer serving is left out', async () => {
    const conditions = {
      unready: { ready: false, serving: false },
      draining: { ready: false, serving: true, terminating: true },
      gone: { ready: false, serving: false, terminating: true },
    };
    const kubernetes = await startKubernetes(() =>
      Object.entries(conditions).map(([uid, conditions]) => sliceOf(3000, { targetRef: { uid }, conditions })),
    );
    expect(await podsOf({ kubernetes })).toMatchObject([
      { id: 'unready', serving: false },
      { id: 'draining', serving: true },
    ]);
  });

  test.each([
    [{ token: 'another-token' }, 'list endpointslices'],
    [{ port: 'web' }, 'pods.kubernetes.port'],
    [{ service: 'wbe' }, 'check the names under pods'],
    [{ api: undefined }, 'Set api, token and ca'],
  ])('the Kubernetes setting %o fails with its remedy', async (wrong, remedy) => {
    vi.stubEnv('KUBERNETES_SERVICE_HOST', '');
    onTestFinished(() => void vi.unstubAllEnvs());
    const kubernetes = { ...(await startKubernetes(() => [sliceOf(3000, {})])), ...wrong };
    await expect(podsOf({ kubernetes })).rejects.toMatchObject({ remedy: expect.stringContaining(remedy) });
  });

  const IPV6_LOOPBACK = [...Array(15).fill(0), 1];

  test.each([
    [
      [[127, 0, 0, 1], [127, 0, 0, 2], IPV6_LOOPBACK],
      ['127.0.0.1:3000', '127.0.0.2:3000'],
    ],
    [[IPV6_LOOPBACK], ['[::1]:3000']],
  ])("a headless Service's records give each pod once (%#)", async (addresses, hosts) => {
    const pods = await podsOf({ dns: await startDns(addresses) });
    expect(pods.map(({ url }) => new URL(url).host).sort()).toEqual(hosts);
  });

  test("without servers, the system's resolver is asked", async () => {
    expect(await podsOf({ dns: { name: '127.0.0.1', port: 3001 } })).toMatchObject([
      { url: 'http://127.0.0.1:3001/api/revalidate' },
    ]);
  });

  test('while a Service has no pods, its pages wait', async () => {
    const [pod, addresses] = [await startSite(), [] as number[][]];
    const pods = { dns: { ...(await startDns(addresses)), port: pod.port } };
    const app = await startApp({ patienceMs: 0, sites: { a: siteAt(down, { pods }) } });
    await expect(app.apply(insert())).rejects.toThrow('Site a has no pods.');
    addresses.push([127, 0, 0, 1]);
    await vi.waitFor(() => expect(pod.done).toEqual(PAGE), EVENTUALLY);
  });
});

describe('pods and the CDN', () => {
  async function startCluster(podsOf: (ports: number[]) => Promise<object>) {
    const second = { status: 503 };
    const [one, two, cdn] = [await startSite(), await startSite(() => second), await startCloudflare()];
    const settings = { pods: await podsOf([one.port, two.port]), cdn: { ...cdn.settings, router: 'app' } };
    return { one, two, second, cdn, app: await startApp({ sites: { a: siteAt(down, settings) } }) };
  }

  test('the purge waits for the last pod, and the retry goes to that pod alone', async () => {
    const { one, two, second, cdn, app } = await startCluster(async (ports) => ({
      urls: ports.map((port) => `http://127.0.0.1:${port}`),
    }));
    await app.write(insert());
    expect([one.done, two.done, cdn.requests]).toEqual([PAGE, [], []]);
    second.status = 200;
    await app.drain();
    expect([one.done, two.done, cdn.requests.length]).toEqual([PAGE, PAGE, 1]);
  });

  test('a pod that turns unready no longer holds the purge back, and gets the page when it returns', async () => {
    let ready = true;
    const { one, two, second, cdn, app } = await startCluster(async (ports) => ({
      kubernetes: await startKubernetes(() =>
        ports.map((port, at) =>
          sliceOf(port, { targetRef: { uid: `pod-${at}` }, conditions: at === 1 ? { ready, serving: ready } : {} }),
        ),
      ),
    }));
    await app.write(insert());
    expect(cdn.requests).toEqual([]);
    ready = false;
    await vi.waitFor(() => expect(cdn.requests.length).toBe(1), EVENTUALLY);
    [ready, second.status] = [true, 200];
    await app.drain();
    expect([one.done, two.done, cdn.requests.length]).toEqual([PAGE, PAGE, 2]);
  });

  test('a pod that is gone is owed nothing', async () => {
    let count = 2;
    const { one, cdn, app } = await startCluster(async (ports) => ({
      kubernetes: await startKubernetes(() =>
        ports.slice(0, count).map((port) => sliceOf(port, { targetRef: { uid: `pod-${port}` } })),
      ),
    }));
    await app.write(insert());
    count = 1;
    await app.drain();
    expect([one.done, cdn.requests.length]).toEqual([PAGE, 1]);
  });
});
