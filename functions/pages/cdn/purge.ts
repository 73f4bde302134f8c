import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { Attempt, type Destination } from '../outbox/attempt.js';
import { postponed } from '../outbox/outbox.js';
import { Pacer } from '../outbox/pacer.js';
import { dueTime, endOfBackoff, type Round, type Stage } from '../outbox/stage.js';
import { targetsOf } from './targets.js';
import type { Purge } from './vendor.js';

// Vendors with wildcards cover any number of pages in a few calls; the others get a share that they can finish.
const ITEMS_PER_PURGE = { widening: Number.MAX_SAFE_INTEGER, listing: 500 };

async function purgeAt({ cloudfront, frontDoor, cloudflare, fastly }: CdnSettings, purge: Purge): Promise<void> {
  if (cloudfront) await (await import('./cloudfront.js')).purgeCloudFront(purge, cloudfront);
  if (frontDoor) await (await import('./front-door.js')).purgeFrontDoor(purge, frontDoor);
  if (cloudflare) await (await import('./cloudflare.js')).purgeCloudflare(purge, cloudflare);
  if (fastly) await (await import('./fastly.js')).purgeFastly(purge, fastly);
}

function destinationOf({ context, site: { name, url, cdn } }: Round, pacer: Pacer): Destination {
  return {
    group: (entries) =>
      inGroupsOf(entries, ITEMS_PER_PURGE[cdn?.cloudfront || cdn?.frontDoor ? 'widening' : 'listing']),
    async send(group) {
      // Entries left from a CDN that the site no longer has are done with.
      if (!cdn) return { failed: [] };
      await purgeAt(cdn, { context, subject: `The CDN of site ${name}`, targets: targetsOf(cdn, url, group), pacer });
      context.metrics.add('pages.purged', group.length, { site: name });
      return { failed: [] };
    },
  };
}

/** Has its own lane, so a purge that fails is retried without asking the site again. */
export const purge: Stage = {
  name: 'purge',
  dueAt: async (round) => endOfBackoff(round, await round.outbox.dueAt('purge')),
  async send(round) {
    const { outbox, pace, signal } = round;
    const pacer = new Pacer(pace.nextRequestAt, signal);
    const entries = await outbox.due('purge', dueTime(round));
    const { delivered, blamed, isDown, error } = await new Attempt(destinationOf(round, pacer), signal).run(entries);
    const failed = entries.filter((entry) => !delivered.has(entry) && (blamed.has(entry) || !isDown));
    await outbox.remove([...delivered]);
    await outbox.update(failed.map((entry) => postponed(entry, blamed.has(entry))));
    return { pace: { nextRequestAt: pacer.nextAt }, hasDelivered: delivered.size > 0, isDown, error };
  },
};
