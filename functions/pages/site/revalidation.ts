import { classify } from '../../../shared/errors.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { itemsOf } from '../item.js';
import { Attempt, type Destination } from '../outbox/attempt.js';
import type { Entry } from '../outbox/outbox.js';
import { afterUse, Pacer } from '../outbox/pacer.js';
import { dueTime, endOfBackoff, type Round, type RoundResult, type Stage } from '../outbox/stage.js';
import { findPods } from '../pods/find.js';
import type { Pod } from '../pods/pod.js';
import { encodeLiterals } from '../routing/paths.js';
import type { Site } from '../sites.js';
import { revalidate } from './request.js';
import { planSettlement } from './settlement.js';

// Each path or tag sent makes the next round wait this long, once a burst is used up. A quiet table never waits.
const GATHER_MS_PER_ITEM = 10;
const LONGEST_GATHER_MS = 2000;
const BURST_MS = 6000;
const PROBE_TIMEOUT_MS = 5000;
const UNREADY_TIMEOUT_MS = 2000;
const REQUESTS_PER_SETTLEMENT = 20;

function sizeOfRequest(site: Site): number {
  return site.format === 'signed' ? site.batchSize : 1;
}

function groupsOf(site: Site, entries: readonly Entry[]): Entry[][] {
  if (site.format !== 'signed') return entries.map((entry) => [entry]);
  const [paths = [], tags = []] = (['path', 'tag'] as const).map((kind) =>
    inGroupsOf(
      entries.filter((entry) => entry.kind === kind),
      site.batchSize,
    ),
  );
  return Array.from({ length: Math.max(paths.length, tags.length) }, (_, at) => [
    ...(paths[at] ?? []),
    ...(tags[at] ?? []),
  ]);
}

function destinationOf({ context, site, signal }: Round, pod: Pod, pacer: Pacer): Destination {
  return {
    group: (entries) => groupsOf(site, entries),
    async send(group, probing) {
      await pacer.wait(1000 / site.requestsPerSecond);
      context.metrics.add('pages.requests', 1, { site: site.name });
      const limitMs = pod.serving ? (probing ? PROBE_TIMEOUT_MS : site.timeout) : UNREADY_TIMEOUT_MS;
      const timeoutMs = Math.min(site.timeout, limitMs);
      return revalidate(site, pod, group, { timeoutMs, signal });
    },
  };
}

/** Puts the site's fallback in place of all that waits, if that is more than its threshold. */
async function collapseStorm({ context, site: { name, storm }, outbox }: Round): Promise<void> {
  if (!storm) return;
  const read = async (limit?: number): Promise<Entry[]> => {
    const lanes = await Promise.all(
      (['live', 'backlog'] as const).map((lane) => outbox.due(lane, Number.POSITIVE_INFINITY, limit)),
    );
    return lanes.flat().filter((entry) => !entry.storm);
  };
  const fallback = itemsOf({ paths: storm.paths.map(encodeLiterals), tags: storm.tags });
  if ((await read(storm.above + fallback.length + 1)).length <= storm.above) return;
  const entries = await read();
  await outbox.add(
    'live',
    fallback.map((item) => ({ ...item, storm: true })),
  );
  await outbox.remove(entries);
  context.metrics.add('pages.storms', 1, { site: name });
  context.log.info('A storm of changes is sent as its fallback.', { site: name, replaced: entries.length });
}

/** Sends entries to every pod at once, and records in the outbox what came of it. */
async function deliver(
  round: Round,
  pacers: ReadonlyMap<Pod, Pacer>,
  entries: readonly Entry[],
): Promise<Omit<RoundResult, 'pace'>> {
  const { context, site, outbox, signal } = round;
  const tries = await Promise.all(
    [...pacers].map(async ([pod, pacer]) => {
      const owed = entries.filter(({ donePods }) => !donePods?.includes(pod.id));
      return { pod, attempt: await new Attempt(destinationOf(round, pod, pacer), signal).run(owed) };
    }),
  );
  const { finished, unfinished, fresh, isDown } = planSettlement(entries, tries);
  // The purge is durable before the entry goes, so a crash between the two only repeats a request.
  if (site.cdn)
    await outbox.add(
      'purge',
      fresh.filter(({ kind, storm }) => kind === 'path' || storm || site.cdn?.tags),
    );
  await outbox.remove(finished);
  await outbox.update(unfinished);
  context.metrics.add('pages.revalidated', finished.length, { site: site.name });

  const errors = tries.flatMap(({ attempt }) => attempt.error ?? []);
  return {
    hasDelivered: finished.length + fresh.length > 0 || tries.some(({ attempt }) => attempt.delivered.size > 0),
    isDown,
    error: errors.sort((a, b) => (b.retryAfterMs ?? 0) - (a.retryAfterMs ?? 0))[0],
  };
}

async function send(round: Round): Promise<RoundResult> {
  const { site, outbox, pace, retryAt, signal } = round;
  await collapseStorm(round);
  const live = await outbox.due('live', dueTime(round));
  const takesBacklog = retryAt !== undefined || pace.backlogAt <= Date.now();
  const backlogLimit = site.format === 'signed' ? site.batchSize : REQUESTS_PER_SETTLEMENT;
  const backlog = takesBacklog ? await outbox.due('backlog', dueTime(round), backlogLimit) : [];

  // Pods are listed after the outbox is read, so that none that was running when a page changed is missed.
  let pods: Pod[];
  try {
    pods = await findPods(site, signal);
  } catch (cause) {
    return { pace: {}, hasDelivered: false, isDown: true, error: classify(cause, `The pods of site ${site.name}`) };
  }
  const pacers = new Map(pods.map((pod) => [pod, new Pacer(pace.nextRequestAt, signal)]));
  const results: Omit<RoundResult, 'pace'>[] = [];
  for (const entries of inGroupsOf([...live, ...backlog], sizeOfRequest(site) * REQUESTS_PER_SETTLEMENT)) {
    const result = await deliver(round, pacers, entries);
    results.push(result);
    if (result.isDown || result.error?.retryAfterMs !== undefined) break;
  }

  const hasDelivered = results.some((result) => result.hasDelivered);
  const costOf = (entries: readonly Entry[]): number => (hasDelivered ? entries.length * GATHER_MS_PER_ITEM : 0);
  return {
    pace: {
      nextRequestAt: Math.max(...[...pacers.values()].map(({ nextAt }) => nextAt)),
      gatherUntil: afterUse(
        Math.min(pace.gatherUntil, Date.now()),
        Math.min(costOf(live), LONGEST_GATHER_MS),
        BURST_MS,
      ),
      backlogAt: takesBacklog
        ? afterUse(Math.min(pace.backlogAt, Date.now()), costOf(backlog), BURST_MS)
        : pace.backlogAt,
    },
    hasDelivered,
    isDown: results.some((result) => result.isDown),
    error: results.findLast((result) => result.error)?.error,
  };
}

export const revalidation: Stage = {
  name: 'revalidate',
  async dueAt(round) {
    const { outbox, pace, retryAt } = round;
    const [live, backlog] = await Promise.all([outbox.dueAt('live'), outbox.dueAt('backlog')]);
    if (retryAt !== undefined) return endOfBackoff(round, Math.min(live, backlog));
    return Math.max(pace.gatherUntil, Math.min(live, Math.max(backlog, pace.backlogAt)));
  },
  send,
};
