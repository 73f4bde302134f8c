import type { PagesSettings } from '../../shared/config/sections/pages.js';
import type { Context } from '../../shared/context.js';
import type { Row } from '../../shared/values/value.js';
import { queuePlans } from './queueing.js';
import { type RowPlan, showingOf } from './routing/plan.js';
import { Rules } from './routing/rules.js';

const ROWS_PER_WRITE = 2000;

export interface Replay {
  rows: number;
  /** Rows that a wanted site shows. */
  shown: number;
  readonly sites: Set<string>;
  /** How many rows each problem kept from being queued in full. */
  readonly problems: Map<string, number>;
}

/** Queues the pages of every visible row behind real changes. `onlySite` leaves the other sites alone. */
export async function queueRows(
  context: Context,
  settings: PagesSettings,
  rows: AsyncIterable<{ readonly values: Row }>,
  onlySite?: string,
): Promise<Replay> {
  const rules = new Rules(context.config, settings);
  const replay: Replay = { rows: 0, shown: 0, sites: new Set(), problems: new Map() };
  const plans: RowPlan[] = [];
  const flush = async (): Promise<void> => {
    const { sites, problems } = await queuePlans(context, plans.splice(0));
    for (const site of sites) replay.sites.add(site);
    for (const { message } of problems.filter((problem) => problem !== undefined)) {
      replay.problems.set(message, (replay.problems.get(message) ?? 0) + 1);
    }
  };

  for await (const { values } of rows) {
    replay.rows++;
    if (!rules.isVisible(values)) continue;
    const showing = showingOf(rules, values);
    const sites = showing.sites.filter((site) => onlySite === undefined || site === onlySite);
    if (sites.length === 0) continue;
    replay.shown++;
    if (plans.push({ showings: [{ ...showing, sites }], lane: 'backlog' }) === ROWS_PER_WRITE) await flush();
  }
  await flush();
  return replay;
}
