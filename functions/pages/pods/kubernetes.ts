import { readFile } from 'node:fs/promises';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { text } from 'node:stream/consumers';
import { z } from 'zod';
import type { PodSettings } from '../../../shared/config/sections/pages.js';
import { FanoutError, kindOfStatus } from '../../../shared/errors.js';
import { originOf, type Pod } from './pod.js';

type Settings = NonNullable<PodSettings['kubernetes']>;

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const TIMEOUT_MS = 10_000;
const SLICES_PER_PAGE = 100;
const MOST_RESTARTS = 3;

const flag = z.boolean().nullish();
const slice = z.object({
  addressType: z.string(),
  ports: z.array(z.object({ name: z.string().nullish(), port: z.number().nullish() })).nullish(),
  endpoints: z
    .array(
      z.object({
        addresses: z.array(z.string()),
        conditions: z.object({ ready: flag, serving: flag, terminating: flag }).nullish(),
        targetRef: z.object({ uid: z.string().optional(), name: z.string().optional() }).nullish(),
      }),
    )
    .nullish(),
});
const sliceList = z.object({ metadata: z.object({ continue: z.string().nullish() }), items: z.array(slice).nullish() });

type Slice = z.output<typeof slice>;

interface Cluster {
  readonly api: string;
  readonly token?: string;
  readonly ca?: string;
}

/** The service account's token goes only to its own cluster. It is read each time, since it is rotated. */
async function clusterOf({ api, token, ca }: Settings, subject: string): Promise<Cluster> {
  if (api) return { api, token, ca };
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  if (!host) {
    throw new FanoutError('misconfigured', `${subject}: this process does not run in Kubernetes.`, {
      remedy: 'Set api, token and ca under pods.kubernetes.',
    });
  }
  const read = async (file: string): Promise<string> => (await readFile(`${SERVICE_ACCOUNT}/${file}`, 'utf8')).trim();
  return {
    api: originOf(host, Number(port)).replace('http', 'https'),
    token: token ?? (await read('token')),
    ca: ca ?? (await read('ca.crt')),
  };
}

// fetch cannot be given a certificate authority.
function get(url: URL, { token, ca }: Cluster, signal: AbortSignal): Promise<IncomingMessage> {
  const headers = { accept: 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  return new Promise((resolve, reject) => {
    const request = (url.protocol === 'https:' ? httpsGet : httpGet)(url, { headers, ca, signal }, resolve);
    const expire = (): unknown => request.destroy(new DOMException('the API server did not answer.', 'TimeoutError'));
    const timer = setTimeout(expire, TIMEOUT_MS);
    request.on('error', reject).on('close', () => clearTimeout(timer));
  });
}

async function listSlices(settings: Settings, subject: string, signal: AbortSignal): Promise<Slice[]> {
  const cluster = await clusterOf(settings, subject);
  const path = `/apis/discovery.k8s.io/v1/namespaces/${encodeURIComponent(settings.namespace)}/endpointslices`;
  const query = { labelSelector: `kubernetes.io/service-name=${settings.service}`, limit: String(SLICES_PER_PAGE) };
  let slices: Slice[] = [];
  for (let next = '', restarts = 0; ; ) {
    const url = new URL(cluster.api.replace(/\/$/, '') + path);
    url.search = String(new URLSearchParams(next ? { ...query, continue: next } : query));
    const response = await get(url, cluster, signal);
    const [status = 0, body] = [response.statusCode, await text(response)];
    if (status === 410 && restarts++ < MOST_RESTARTS) {
      [slices, next] = [[], ''];
      continue;
    }
    if (status !== 200) {
      const remedy = status === 403 ? 'Allow the token to list endpointslices in that namespace.' : undefined;
      throw new FanoutError(kindOfStatus(status), `${subject}: the API server answered HTTP ${status}.`, { remedy });
    }
    const page = sliceList.parse(JSON.parse(body));
    slices.push(...(page.items ?? []));
    next = page.metadata.continue ?? '';
    if (!next) return slices;
  }
}

function portOf({ ports }: Slice, wanted: Settings['port'], subject: string): number {
  const port = typeof wanted === 'number' ? wanted : ports?.find(({ name }) => !wanted || name === wanted)?.port;
  if (port) return port;
  throw new FanoutError('misconfigured', `${subject}: the Service has no port${wanted ? ` called ${wanted}` : ''}.`, {
    remedy: "Set pods.kubernetes.port to a port's name in the Service, or to the pod's port number.",
  });
}

/** The pods of a Service, each once, with its origin as `url`. Only those that are gone for good are left out. */
export async function listPods(settings: Settings, subject: string, signal: AbortSignal): Promise<Pod[]> {
  const slices = await listSlices(settings, subject, signal);
  const pods = new Map<string, Pod>();
  for (const slice of slices.sort((a, b) => Number(b.addressType === 'IPv4') - Number(a.addressType === 'IPv4'))) {
    for (const {
      addresses: [address],
      conditions,
      targetRef,
    } of slice.endpoints ?? []) {
      const serving = conditions?.ready !== false || conditions.serving !== false;
      if (!address || (conditions?.terminating && conditions.serving === false)) continue;
      const id = targetRef?.uid ?? targetRef?.name ?? address;
      const known = pods.get(id);
      const url = known?.url ?? originOf(address, portOf(slice, settings.port, subject));
      pods.set(id, { id, url, serving: serving || (known?.serving ?? false) });
    }
  }
  return [...pods.values()];
}
