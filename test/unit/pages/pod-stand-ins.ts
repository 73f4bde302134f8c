import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';

export const KUBERNETES_TOKEN = 'service-account-token';

export function sliceOf(port: number, endpoint: object, addressType = 'IPv4') {
  const ports = [
    { name: 'metrics', port: 1 },
    { name: 'http', port },
  ];
  return {
    addressType,
    ports,
    endpoints: [{ addresses: [addressType === 'IPv4' ? '127.0.0.1' : '::1'], ...endpoint }],
  };
}

/** Lists the slices of shop/web one to a page, after an empty first page. Its first continue token has expired. */
export function kubernetesApi(slices: () => object[]) {
  let hasExpired = false;
  return ({ url, headers }: Pick<Received, 'url' | 'headers'>): Reply => {
    const { pathname, searchParams } = new URL(url, 'http://api');
    if (headers.authorization !== `Bearer ${KUBERNETES_TOKEN}`) return { status: 403 };
    if (pathname !== '/apis/discovery.k8s.io/v1/namespaces/shop/endpointslices') return { status: 404 };
    const all = searchParams.get('labelSelector') === 'kubernetes.io/service-name=web' ? slices() : [];
    const page = Number(searchParams.get('continue') ?? 0);
    if (page > 0 && !hasExpired) {
      hasExpired = true;
      return { status: 410 };
    }
    return {
      body: {
        metadata: { continue: page < all.length ? String(page + 1) : '' },
        items: page > 0 ? [all[page - 1]] : [],
      },
    };
  };
}

export async function startKubernetes(slices: () => object[]) {
  const { url } = await startHttpServer(kubernetesApi(slices));
  return { service: 'web', namespace: 'shop', port: 'http', api: url, token: KUBERNETES_TOKEN };
}

/** Answers as a cluster does for a headless Service: a record for each address, and NXDOMAIN when there is none. */
export async function startDns(addresses: number[][]) {
  const socket = createSocket('udp4');
  socket.on('message', (query, { port, address }) => {
    const question = query.subarray(12, query.indexOf(0, 12) + 5);
    const type = question.readUInt16BE(question.length - 4);
    const matching = addresses.filter((bytes) => bytes.length === (type === 1 ? 4 : 16));
    const header = [...query.subarray(0, 2), 0x84, addresses.length > 0 ? 0 : 3, 0, 1, 0, matching.length, 0, 0, 0, 0];
    const records = matching.flatMap((bytes) => [0xc0, 12, 0, type, 0, 1, 0, 0, 0, 5, 0, bytes.length, ...bytes]);
    socket.send(Buffer.from([...header, ...question, ...records]), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return { name: 'web.shop.svc.cluster.local', servers: `127.0.0.1:${socket.address().port}` };
}
