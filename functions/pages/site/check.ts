import { call } from '../call.js';
import { findPods } from '../pods/find.js';
import type { Site } from '../sites.js';
import { revalidate } from './request.js';

const TIMEOUT_MS = 10_000;

/** Tries each pod with a request that revalidates nothing. */
export async function checkSite(site: Site): Promise<string> {
  const limits = { timeoutMs: Math.min(site.timeout, TIMEOUT_MS), signal: new AbortController().signal };
  const pods = (await findPods(site, limits.signal)).filter(({ serving }) => serving);
  const where = site.pods ? `, on ${pods.length} ${pods.length === 1 ? 'pod' : 'pods'}` : '';
  if (site.format === 'signed') {
    await Promise.all(pods.map((pod) => revalidate(site, pod, [], limits)));
    return `accepts a signed request${where}`;
  }
  // Such an endpoint has no request that does nothing, so any answer will do.
  await Promise.all(pods.map(({ url }) => call(url, { subject: `Site ${site.name}`, method: 'OPTIONS', ...limits })));
  return `answers${where}; the secret was not tried`;
}
