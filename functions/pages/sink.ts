import type { Change } from '../../shared/change.js';
import type { PagesSettings } from '../../shared/config/sections/pages.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { createColumnCheck } from '../../shared/rows/column-check.js';
import { RowMemory } from '../../shared/rows/row-memory.js';
import { sweepOf } from '../../shared/rows/sweeps.js';
import type { Refusal, Sink } from '../../shared/sink.js';
import { Dispatcher } from './dispatcher.js';
import { queuePlans } from './queueing.js';
import { planRow } from './routing/plan.js';
import { Rules } from './routing/rules.js';
import { shrink } from './routing/shrink.js';

function refuseKeyless(table: string, changes: readonly Change[]): Refusal[] {
  const keyless = changes.filter((change) => !change.key && !sweepOf(change));
  const message = `Table ${table} has no key, so the pages of a row cannot be followed.`;
  return keyless.map((change) => ({ change, error: new FanoutError('no-row-key', message) }));
}

export async function openPagesSink(context: Context, table: string, settings: PagesSettings): Promise<Sink> {
  const rules = new Rules(context.config, settings);
  const memory = new RowMemory(await context.state(), `pages/${table}`, rules.kept);
  const dispatcher = await Dispatcher.of(context);
  const repair = `fanout revalidate ${table}`;
  const checkColumns = createColumnCheck(context.log, { table, sink: 'pages', paths: rules.named, repair });

  return {
    async write({ changes }) {
      checkColumns(changes);
      const sites = new Set<string>();
      const shrunk = changes.map((change) => shrink(change, rules.read));
      const refusals = await memory.apply(shrunk, async (transitions) => {
        const queued = await queuePlans(
          context,
          transitions.map((transition) => planRow(rules, transition)),
        );
        for (const site of queued.sites) sites.add(site);
        return transitions.flatMap((transition, at) => {
          const error = queued.problems[at];
          return error ? { transition, error } : [];
        });
      });
      await dispatcher.sendSoon(sites);
      return [...refusals, ...refuseKeyless(table, changes)];
    },
  };
}
