import pLimit from 'p-limit';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { placeholdersOf } from '../../shared/template.js';
import { type OutboxSummary, summarize } from './outbox/summary.js';
import { siteTemplatesOf } from './routing/rules.js';
import { type Site, Sites } from './sites.js';

const SITES_AT_ONCE = 16;

/** What may be shown of a site: no secret, header or token, and its URL without the query. */
export interface SiteOverview extends OutboxSummary {
  readonly name: string;
  readonly url: string;
  readonly from: 'config' | 'registered';
}

export async function overviewOf(context: Context, { name, url }: Site): Promise<SiteOverview> {
  const { origin, pathname } = new URL(url);
  const from = context.config.sites.has(name) ? 'config' : 'registered';
  return { name, url: origin + pathname, from, ...(await summarize(await context.state(), name)) };
}

export async function overviewOfSites(
  context: Context,
  wanted: (name: string) => boolean = () => true,
): Promise<SiteOverview[]> {
  const sites = (await (await Sites.open(context)).all()).filter(({ name }) => wanted(name));
  return pLimit(SITES_AT_ONCE).map(sites, (site) => overviewOf(context, site));
}

/** Over the sites that the table can reach. Tables that share a site share its outbox. */
export async function figuresOf(context: Context, table: Table): Promise<Record<string, number>> {
  const templates = table.pages ? siteTemplatesOf(context.config, table.pages) : [];
  const reachesAll = templates.some((template) => placeholdersOf(template).length > 0);
  const sites = await overviewOfSites(context, (name) => reachesAll || templates.includes(name));
  const total = (figure: 'waiting' | 'purges' | 'failing'): number =>
    sites.reduce((sum, site) => sum + site[figure], 0);
  return {
    outboxDepth: total('waiting'),
    purgesWaiting: total('purges'),
    pagesFailing: total('failing'),
    outboxAgeSeconds: sites.reduce((oldest, site) => Math.max(oldest, site.oldestSeconds), 0),
  };
}
