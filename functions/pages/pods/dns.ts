import { lookup, Resolver } from 'node:dns/promises';
import type { PodSettings } from '../../../shared/config/sections/pages.js';
import { classify } from '../../../shared/errors.js';
import { originOf } from './pod.js';

type Settings = NonNullable<PodSettings['dns']>;

const TIMEOUT_MS = 2000;

async function addressesOf({ name, servers }: Settings, family: 4 | 6): Promise<string[]> {
  // Only the system's resolver knows the search domains that complete a short name.
  if (!servers) return (await lookup(name, { family, all: true })).map(({ address }) => address);
  const resolver = new Resolver({ timeout: TIMEOUT_MS, tries: 2 });
  resolver.setServers(servers);
  return family === 4 ? resolver.resolve4(name) : resolver.resolve6(name);
}

/** One origin for each ready pod of a headless Service. A dual-stack pod is reached by IPv4 alone. */
export async function resolveOrigins(settings: Settings, subject: string): Promise<string[]> {
  for (const family of [4, 6] as const) {
    try {
      const addresses = await addressesOf(settings, family);
      if (addresses.length > 0) return addresses.map((address) => originOf(address, settings.port));
    } catch (cause) {
      if (!/^(ENOTFOUND|ENODATA)$/.test(String((cause as NodeJS.ErrnoException).code))) throw classify(cause, subject);
    }
  }
  return [];
}
