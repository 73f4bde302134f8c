import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { type Purge, post } from './vendor.js';

const KEYS_PER_CALL = 256;
// 100,000 purges an hour on average, each key counting once.
const MS_PER_PURGE = 36;
const BURST_MS = 60_000;

/** Fastly has no wildcards. A page's variants are purged by a surrogate key: its public path. */
export async function purgeFastly(purge: Purge, settings: NonNullable<CdnSettings['fastly']>): Promise<void> {
  const { origin, pages, folders, tags } = purge.targets;
  const service = `/service/${encodeURIComponent(settings.serviceId)}`;
  const send = async (path: string, keys?: readonly string[]): Promise<void> => {
    await purge.pacer.wait(MS_PER_PURGE * (keys?.length ?? 1), BURST_MS);
    await post(purge, settings.endpoint, {
      path,
      headers: { 'fastly-key': settings.token },
      body: keys && { surrogate_keys: keys },
    });
  };

  // The data of every page shares one key, so that it needs no purge of everything.
  if (folders.some((folder) => !folder.endsWith('/_next/data/'))) return send(`${service}/purge_all`);
  // A space would split a key in two.
  const keys = [...pages, ...folders, ...tags.map((tag) => tag.replace(/\s/g, encodeURIComponent))];
  for (const group of inGroupsOf(keys, KEYS_PER_CALL)) await send(`${service}/purge`, group);
  for (const page of settings.urls ? pages : []) {
    const spellings = /\/$|\/_next\/data\//.test(page) ? [page] : [page, `${page}/`];
    for (const path of spellings) await send(`/purge/${new URL(origin).host}${path}`);
  }
}
