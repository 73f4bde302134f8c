import { FanoutError } from '../../../shared/errors.js';
import type { Site } from '../sites.js';
import { endpointAt, type Pod } from './pod.js';

/** Where a site's requests go at this moment. Never empty. */
export async function findPods({ name, url, pods }: Site, signal: AbortSignal): Promise<Pod[]> {
  if (!pods) return [{ id: url, url, serving: true }];
  const subject = `The pods of site ${name}`;
  const origins = pods.dns ? await (await import('./dns.js')).resolveOrigins(pods.dns, subject) : pods.urls;
  const found = pods.kubernetes
    ? await (await import('./kubernetes.js')).listPods(pods.kubernetes, subject, signal)
    : [...new Set(origins)].map((origin) => ({ id: origin, url: origin, serving: true }));
  if (found.length > 0) return found.map((pod) => ({ ...pod, url: endpointAt(pod.url, url) }));
  throw new FanoutError('unavailable', `Site ${name} has no pods.`, {
    remedy: 'Its pages wait until one appears. If the site is running, check the names under pods.',
  });
}
