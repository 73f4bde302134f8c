import { attemptEach } from './attempts.js';
import { encodePath, inEachLocale, isRoutePattern, isWildcard } from './paths.js';
import type { Revalidate } from './receive.js';
import { forward, RELAYED_BY } from './relay.js';

/** Marks the request that a warming pod makes to itself. */
export const INVALIDATE_ONLY = 'fanout-invalidate-only';

/** Follows only the redirect that adds or drops a trailing slash. Any other is the page's own answer. */
async function visit(url: string, signal: AbortSignal, mayFollow = true): Promise<void> {
  const response = await fetch(url, { redirect: 'manual', signal });
  await response.arrayBuffer();
  if (response.status >= 500) throw new Error(`The page answered HTTP ${response.status}; the site's log says why.`);
  if (response.status === 308 && mayFollow)
    await visit(url.endsWith('/') ? url.slice(0, -1) : `${url}/`, signal, false);
}

/**
 * Next.js applies a route's invalidations only once the route has returned. So the pod sends the request to itself
 * for that, and then visits the pages.
 */
export function withWarming(site: string, route: string, locales: readonly string[] | undefined): Revalidate {
  const root = site.replace(/\/$/, '');
  return async ({ paths }, deadline, request) => {
    const headers = { [RELAYED_BY]: 'itself', [INVALIDATE_ONLY]: 'true' };
    const refused = await forward(root + route, request, headers, deadline);
    const pages = paths.filter((path) => !isWildcard(path) && !isRoutePattern(path) && !refused?.paths.has(path));
    const broken = await attemptEach(pages, deadline, async (path) => {
      for (const page of inEachLocale(path, locales)) await visit(root + encodePath(page), deadline);
    });
    return { paths: new Map([...(refused?.paths ?? []), ...broken]), tags: refused?.tags ?? new Map() };
  };
}
