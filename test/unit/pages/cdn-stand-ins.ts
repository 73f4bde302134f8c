import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';

const HOST = 'shop.example';
const TOKEN = 'purge-token';
const FRONT_DOOR = '/subscriptions/s/resourceGroups/g/providers/Microsoft.Cdn/profiles/p/afdEndpoints/e';

interface Api {
  /** Removes the cached URLs (path and query) that match. */
  drop(matches: (url: string) => boolean): void;
  /** Refuses the call unless the rule holds. */
  require(rule: string, holds: boolean, status?: number): void;
  tags: string[];
}

function bucket(size: number, perSecond: number) {
  let [tokens, filledAt] = [size, Date.now()];
  return (amount = 1) => {
    tokens = Math.min(size, tokens + ((Date.now() - filledAt) / 1000) * perSecond);
    filledAt = Date.now();
    tokens -= amount;
    return tokens >= 0;
  };
}

/** A cache behind a purge API. `broken` lists each documented rule that a call broke; `outage` is answered first. */
async function startCdn(
  settingsAt: (endpoint: string) => Record<string, object>,
  purge: (request: Received, api: Api) => Reply,
) {
  const [cache, broken, tags, outage] = [new Set<string>(), [] as string[], [] as string[], [] as Reply[]];
  const api: Api = {
    tags,
    drop(matches) {
      for (const url of cache) if (matches(url)) cache.delete(url);
    },
    require(rule, holds, status = 400) {
      if (holds) return;
      broken.push(rule);
      throw Object.assign(new Error(rule), { status });
    },
  };
  const { url, requests } = await startHttpServer((request) => {
    try {
      return outage.shift() ?? purge(request, api);
    } catch (error) {
      return { status: (error as { status?: number }).status ?? 500 };
    }
  });
  return { cache, broken, tags, outage, requests, settings: { publicUrl: `https://${HOST}`, ...settingsAt(url) } };
}

const pathOf = (url: string) => url.split('?')[0]!;

export function startCloudflare(plan = 'enterprise') {
  const take = plan === 'free' ? bucket(25, 5 / 60) : bucket(500, 50);
  return startCdn(
    (endpoint) => ({ cloudflare: { zoneId: 'zone', token: TOKEN, plan, endpoint } }),
    ({ url, headers, body }, api) => {
      api.require('address', url === '/client/v4/zones/zone/purge_cache', 404);
      api.require('token', headers.authorization === `Bearer ${TOKEN}`, 401);
      api.require('rate', take(), 429);
      const { prefixes = [], hosts = [], tags = [] }: Record<string, string[]> = JSON.parse(body);
      api.require('one kind a call', Object.keys(JSON.parse(body)).length === 1);
      api.require('100 a call', prefixes.length + hosts.length + tags.length <= 100);
      api.require('no scheme or query', !prefixes.some((prefix) => /:\/\/|\?/.test(prefix)));
      api.drop((cached) => hosts.includes(HOST) || prefixes.some((prefix) => (HOST + cached).startsWith(prefix)));
      api.tags.push(...tags);
      return { body: { success: true } };
    },
  );
}

export function startCloudFront() {
  const [takePaths, takeWildcards, references] = [bucket(150, 150), bucket(1, 1), new Set<string>()];
  const credentials = { accessKeyId: 'AKIDEXAMPLE', secretAccessKey: 'not-a-real-key' };
  return startCdn(
    (endpoint) => ({ cloudfront: { distributionId: 'E1', credentials, endpoint } }),
    ({ url, headers, body }, api) => {
      api.require('address', url === '/2020-05-31/distribution/E1/invalidation', 404);
      api.require('signature', /^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE\//.test(headers.authorization ?? ''), 403);
      const paths = [...body.matchAll(/<Path>(.*?)<\/Path>/g)].map(([, path]) => path!.replaceAll('&amp;', '&'));
      api.require('a new reference', references.size < references.add(/<CallerReference>(.*?)</.exec(body)![1]!).size);
      api.require(
        'valid paths',
        paths.every((path) => /^[/#][!-}]{0,3999}$/.test(path) && !/\*./.test(path)),
      );
      api.require('150 paths a second', takePaths(paths.length));
      api.require('a wildcard a second', takeWildcards(paths.filter((path) => path.endsWith('*')).length));
      api.drop((cached) =>
        paths.some((path) => (path.endsWith('*') ? cached.startsWith(path.slice(0, -1)) : cached === path)),
      );
      api.tags.push(...paths.flatMap((path) => /^#(.*)/.exec(path)?.[1] ?? []));
      return { status: 201, body: '<Invalidation><Id>I1</Id><Status>InProgress</Status></Invalidation>' };
    },
  );
}

export function startFrontDoor() {
  return startCdn(
    (endpoint) => ({ frontDoor: { resourceId: FRONT_DOOR, token: TOKEN, endpoint } }),
    ({ url, headers, body }, api) => {
      api.require('address', url.startsWith(`${FRONT_DOOR}/purge?api-version=`), 404);
      api.require('token', headers.authorization === `Bearer ${TOKEN}`, 401);
      const { contentPaths: paths = [], domains = [] }: Record<string, string[]> = JSON.parse(body);
      api.require('100 paths a call', paths.length <= 100);
      api.require(
        'wildcards for whole folders',
        paths.every((path) => /^(?=\/)[^*?]*(\/\*)?$/.test(path)),
      );
      api.require('its domain', domains.join() === HOST);
      api.drop((cached) =>
        paths.some((path) => (path.endsWith('*') ? cached.startsWith(path.slice(0, -1)) : pathOf(cached) === path)),
      );
      return { status: 202 };
    },
  );
}

/** Its service gives each object the surrogate keys that docs/pages.md asks for. */
export function startFastly() {
  const keysOf = (url: string) => [pathOf(url).replace(/(.)\/$/, '$1'), /^.*\/_next\/data\//.exec(url)?.[0]];
  return startCdn(
    (endpoint) => ({ fastly: { serviceId: 'S1', token: TOKEN, endpoint } }),
    ({ url, headers, body }, api) => {
      api.require('token', headers['fastly-key'] === TOKEN, 401);
      api.require('a hard purge', !headers['fastly-soft-purge']);
      if (url === '/service/S1/purge') {
        const keys: string[] = JSON.parse(body).surrogate_keys;
        api.require('256 keys a call, without spaces', keys.length <= 256 && !keys.join().includes(' '));
        api.drop((cached) => keysOf(cached).some((key) => keys.includes(key!)));
        api.tags.push(...keys.filter((key) => !key.startsWith('/')));
      } else {
        api.require('address', url === '/service/S1/purge_all' || url.startsWith(`/purge/${HOST}/`), 404);
        api.drop((cached) => url.endsWith('purge_all') || url === `/purge/${HOST}${cached}`);
      }
      return { body: { status: 'ok' } };
    },
  );
}
