import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import { FanoutError } from '../../../shared/errors.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { outermost } from './targets.js';
import { type Purge, post } from './vendor.js';

const ITEMS_PER_CALL = 100;
const RATES = {
  free: { everyMs: 12_000, burst: 25 },
  pro: { everyMs: 200, burst: 25 },
  business: { everyMs: 100, burst: 50 },
  enterprise: { everyMs: 20, burst: 500 },
} as const;

/** Purges by prefix, since a purge by URL misses the variants with a query. */
export async function purgeCloudflare(purge: Purge, settings: NonNullable<CdnSettings['cloudflare']>): Promise<void> {
  const { origin, pages, folders, tags } = purge.targets;
  const { host } = new URL(origin);
  // The home page's prefix covers the whole host, so its tag is used where it has one.
  const homeTags = settings.homeTag && pages.includes('/') ? [settings.homeTag] : [];
  const prefixes = outermost([...pages.filter((page) => page !== '/' || homeTags.length === 0), ...folders]);
  const bodies = [
    ...(prefixes.includes('/')
      ? [{ hosts: [host] }]
      : inGroupsOf(prefixes, ITEMS_PER_CALL).map((paths) => ({ prefixes: paths.map((path) => host + path) }))),
    ...inGroupsOf([...homeTags, ...tags], ITEMS_PER_CALL).map((tags) => ({ tags })),
  ];
  const { everyMs, burst } = RATES[settings.plan];
  const path = `/client/v4/zones/${encodeURIComponent(settings.zoneId)}/purge_cache`;
  for (const body of bodies) {
    await purge.pacer.wait(everyMs, everyMs * (burst - 2));
    const reply = await post(purge, settings.endpoint, {
      path,
      headers: { authorization: `Bearer ${settings.token}` },
      body,
    });
    if (/"success"\s*:\s*false/.test(reply.text))
      throw new FanoutError('unavailable', `${purge.subject} refused a purge.`);
  }
}
