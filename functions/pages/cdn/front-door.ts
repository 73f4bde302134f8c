import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import { azureCredential } from '../../../shared/stores/azure-account.js';
import { widen } from './targets.js';
import { type Purge, post, TIMEOUT_MS } from './vendor.js';

type Settings = NonNullable<CdnSettings['frontDoor']>;

const API_VERSION = '2024-02-01';
const PATHS_PER_CALL = 100;
// Purges take minutes and may be refused while others run, so changes gather between calls.
const MS_PER_CALL = 10_000;
const BURST_MS = 30_000;

/** The token is asked for the endpoint that gets it, so that it is of no use anywhere else. */
async function tokenOf({ token, endpoint }: Settings): Promise<string | undefined> {
  if (token) return token;
  const credential = await azureCredential();
  const abortSignal = AbortSignal.timeout(TIMEOUT_MS);
  return (await credential.getToken(`${new URL(endpoint).origin}/.default`, { abortSignal }))?.token;
}

/** Front Door ignores queries, and its wildcards cover whole folders only. */
function contentPathsOf({ targets: { pages, folders } }: Purge): string[] {
  // A page is closed with a character that no path holds, so that it covers no other.
  const closed = pages.map((page) => `${page}?`);
  return widen([...closed, ...folders], PATHS_PER_CALL / 2).flatMap((prefix) => {
    const path = prefix.slice(0, -1);
    if (prefix.endsWith('/')) return path ? [path, `${prefix}*`] : ['/*'];
    return path === '/' ? path : [path, `${path}/`];
  });
}

export async function purgeFrontDoor(purge: Purge, settings: Settings): Promise<void> {
  const contentPaths = [...new Set(contentPathsOf(purge))];
  if (contentPaths.length === 0) return;
  await purge.pacer.wait(MS_PER_CALL, BURST_MS);
  await post(purge, settings.endpoint, {
    path: `${settings.resourceId}/purge?api-version=${API_VERSION}`,
    headers: { authorization: `Bearer ${await tokenOf(settings)}` },
    body: { contentPaths, domains: [new URL(purge.targets.origin).hostname] },
  });
}
