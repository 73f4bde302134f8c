import type { Command } from 'commander';
import { readMirror } from '../../functions/lake/read-mirror.js';
import { Dispatcher } from '../../functions/pages/dispatcher.js';
import { queueRows } from '../../functions/pages/replay.js';
import { Sites } from '../../functions/pages/sites.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions, tableNamed, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { plural, printable } from '../print.js';

interface Options extends ConfigOptions {
  readonly site?: string;
  readonly wait: boolean;
  readonly json?: boolean;
}

async function revalidate(context: Context, name: string, options: Options): Promise<void> {
  const table = tableNamed(context.config, name);
  if (!table.pages || !table.lake) {
    throw new FanoutError('usage', `Table ${name} has no ${table.pages ? 'mirror to read' : 'pages'}.`, {
      remedy: `Add ${table.pages ? 'lake: {}' : 'pages:'} to the table in the config.`,
    });
  }
  if (options.site !== undefined) await (await Sites.open(context)).named(options.site);
  const mirror = await readMirror(context, table, { merge: true });
  const { rows, shown, sites, problems } = await queueRows(context, table.pages, mirror.rows, options.site);
  for (const [message, count] of problems) console.error(printable(`${plural(count, 'row')} left out: ${message}`));
  if (problems.size > 0) process.exitCode = EXIT.failed;
  if (!options.json) {
    console.log(
      `Queued the pages of ${shown.toLocaleString('en-US')} of ${plural(rows, 'row')} for ${plural(sites.size, 'site')}.`,
    );
  }

  if (options.wait) await (await Dispatcher.of(context)).drain({}, sites);
  const [revalidated, requests] = [context.metrics.total('pages.revalidated'), context.metrics.total('pages.requests')];
  const leftOut = [...problems.values()].reduce((sum, count) => sum + count, 0);
  if (options.json) console.log(JSON.stringify({ rows, shown, leftOut, sites: [...sites], revalidated, requests }));
  else if (options.wait)
    console.log(
      `Revalidated ${plural(revalidated, 'path or tag', 'paths and tags')} in ${plural(requests, 'request')}.`,
    );
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('<table>', 'a table with lake and pages')
    .option('--site <name>', 'only the pages of this site')
    .option('--no-wait', 'only queue the pages, for the running app to send at its slow pace')
    .option('--json', 'print one JSON object')
    .action((name: string, options: Options) => withContext(options, (context) => revalidate(context, name, options)));
}
