import pLimit from 'p-limit';
import type { Context } from '../../shared/context.js';
import type { FanoutError } from '../../shared/errors.js';
import { type Item, idOfItem } from './item.js';
import { Outbox } from './outbox/outbox.js';
import { isTooLong, problemOf, type RowPlan } from './routing/plan.js';
import { Sites } from './sites.js';

const SITES_AT_ONCE = 16;

type Owed = Record<RowPlan['lane'], Map<string, Item>>;

export interface Queueing {
  /** For each plan, why its row is refused. */
  readonly problems: readonly (FanoutError | undefined)[];
  /** The sites that now have something to send. */
  readonly sites: readonly string[];
}

/** Makes the planned pages durable in their sites' outboxes. */
export async function queuePlans(context: Context, plans: readonly RowPlan[]): Promise<Queueing> {
  const [store, sites] = [await context.state(), await Sites.open(context)];
  const showings = plans.flatMap((plan) => plan.showings);
  const known = await sites.known(showings.flatMap((showing) => showing.sites));
  const everySite = showings.some(({ anySite }) => anySite) ? (await sites.all()).map(({ name }) => name) : [];
  for (const name of everySite) known.add(name);

  const owed = new Map<string, Owed>();
  const problems = plans.map(({ showings, lane }) => {
    const problem = problemOf(showings.at(-1), (site) => known.has(site));
    for (const { sites, anySite, items } of showings) {
      // A row that has left an unknown site has no dead letter to replay, so its old pages wait for that site.
      for (const site of (anySite ? everySite : sites).filter((site) => known.has(site) || !problem)) {
        const lanes = owed.get(site) ?? { live: new Map(), backlog: new Map() };
        owed.set(site, lanes);
        for (const item of items) if (!isTooLong(item)) lanes[lane].set(idOfItem(item), item);
      }
    }
    return problem;
  });

  await pLimit(SITES_AT_ONCE).map(owed, async ([site, { live, backlog }]) => {
    const outbox = new Outbox(store, site);
    for (const id of live.keys()) backlog.delete(id);
    await Promise.all([outbox.add('live', live.values()), outbox.add('backlog', backlog.values())]);
  });
  return { problems, sites: [...owed.keys()].filter((site) => known.has(site)) };
}
