import type { Change } from '../../shared/change.js';
import type { PagesSettings } from '../../shared/config/sections/pages.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { RowMemory } from '../../shared/rows/row-memory.js';
import { sweepOf } from '../../shared/rows/sweeps.js';
import type { Refusal, Sink } from '../../shared/sink.js';
import { columnOfPath } from '../../shared/values/path.js';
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

/** A misspelt column reads as null, which would leave pages stale in silence. Each is reported once. */
function createColumnCheck(context: Context, table: string, rules: Rules): (changes: readonly Change[]) => void {
  const unreported = new Set([...rules.placeholders, ...(rules.settings.watch ?? []), ...rules.filtered]);
  return (changes) => {
    const columns = changes.findLast(({ allColumns }) => allColumns)?.columns;
    for (const path of columns ? unreported : []) {
      if (columns?.some(({ name }) => name === path || name === columnOfPath(path))) continue;
      unreported.delete(path);
      const remedy = `Correct tables.${table}.pages, then run \`fanout revalidate ${table}\`.`;
      context.log.warn(`The pages of ${table} use ${path}, but the table has no such column.`, { table, remedy });
    }
  };
}

export async function openPagesSink(context: Context, table: string, settings: PagesSettings): Promise<Sink> {
  const rules = new Rules(context.config, settings);
  const memory = new RowMemory(await context.state(), `pages/${table}`, rules.kept);
  const dispatcher = await Dispatcher.of(context);
  const checkColumns = createColumnCheck(context, table, rules);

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
