import { z } from 'zod';
import { FanoutError } from '../../../shared/errors.js';
import { errorOfReply, type HttpReply, retryAfterMs } from '../../../shared/http.js';
import { call } from '../call.js';
import { type Item, idOfItem, itemsOf, pathsAndTagsOf } from '../item.js';
import type { Pod } from '../pods/pod.js';
import type { Site } from '../sites.js';
import { signatureHeaders } from './signature.js';

const results = z.object({
  paths: z.array(z.object({ path: z.string(), ok: z.boolean() })).default([]),
  tags: z.array(z.object({ tag: z.string(), ok: z.boolean() })).default([]),
});

interface Limits {
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

function requestOf(site: Site, pod: Pod, items: readonly Item[]): { url: URL; body?: string; headers?: object } {
  const url = new URL(pod.url);
  const json = { 'content-type': 'application/json' };
  if (site.format === 'signed') {
    const body = JSON.stringify(pathsAndTagsOf(items));
    return { url, body, headers: { ...json, ...signatureHeaders(site.secret, body) } };
  }
  const fields = { secret: site.secret, ...Object.fromEntries(items.map(({ kind, value }) => [kind, value])) };
  if (site.format === 'body') return { url, body: JSON.stringify(fields), headers: json };
  for (const [name, value] of Object.entries(fields)) url.searchParams.set(name, value);
  return { url };
}

/** Next.js redirects an endpoint to match `trailingSlash`. The secret and headers never follow to another origin. */
function redirectOf(url: URL, { status, headers }: HttpReply): URL | undefined {
  const location = status === 307 || status === 308 ? headers.get('location') : null;
  const moved = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
  return moved?.origin === url.origin ? moved : undefined;
}

/** The ids of the items that a failed request reports as done. Undefined when it reports on none. */
function reportedOk(reply: HttpReply): Set<string> | undefined {
  try {
    const { paths, tags } = results.parse(JSON.parse(reply.text));
    if (paths.length + tags.length === 0) return undefined;
    const done = {
      paths: paths.flatMap(({ path, ok }) => (ok ? path : [])),
      tags: tags.flatMap(({ tag, ok }) => (ok ? tag : [])),
    };
    return new Set(itemsOf(done).map(idOfItem));
  } catch {
    return undefined;
  }
}

function remedyOf(status: number): string | undefined {
  if (status === 401 || status === 403)
    return 'Check that the site has the same secret, and that both clocks are right.';
  if (status >= 300 && status < 400) return 'Set url to the final address of the endpoint.';
  return status === 404 || status === 405 ? "Check the site's url, and that the route is deployed." : undefined;
}

/** One request to one pod. Gives the items that it reported as failed, and throws when it failed without a report. */
export async function revalidate<T extends Item>(
  site: Site,
  pod: Pod,
  items: readonly T[],
  limits: Limits,
): Promise<{ failed: T[]; error?: FanoutError }> {
  const subject = site.pods ? `Site ${site.name}, pod ${new URL(pod.url).host}` : `Site ${site.name}`;
  const { url, body, headers } = requestOf(site, pod, items);
  const options = { subject, method: site.method, body, headers: { ...site.headers, ...headers }, ...limits };
  let reply = await call(url, options);
  const moved = redirectOf(url, reply);
  if (moved) reply = await call(moved, options);
  if (reply.ok) return { failed: [] };

  const ok = reply.status === 429 ? undefined : reportedOk(reply);
  if (!ok || retryAfterMs(reply.headers) !== undefined) throw errorOfReply(subject, reply, remedyOf(reply.status));
  const remedy = `They are retried apart from the others. \`fanout sites show ${site.name}\` lists them; the site's log has the cause.`;
  return {
    failed: items.filter((item) => !ok.has(idOfItem(item))),
    error: new FanoutError('unavailable', `${subject} could not revalidate some pages.`, { remedy }),
  };
}
