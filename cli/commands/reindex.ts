import type { Command } from 'commander';
import { abandonReindex, Reindex, type ReindexProgress } from '../../functions/search/rebuild/reindex.js';
import type { Context } from '../../shared/context.js';
import { addConfigOptions, type ConfigOptions, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { plural, printable } from '../print.js';
import { openWithMirror } from '../search/open-table.js';

const PROGRESS_EVERY_MS = 2000;
const REFUSALS_LISTED = 20;

interface Options extends ConfigOptions {
  readonly abandon?: boolean;
  readonly json?: boolean;
}

/** A line on standard error at each new phase, and every few seconds within one. */
function progressPrinter(): (progress: ReindexProgress) => void {
  let last = { phase: '', at: 0 };
  return ({ phase, collection, resumed, rows, caughtUp }) => {
    if (phase === last.phase && Date.now() - last.at < PROGRESS_EVERY_MS) return;
    if (!last.phase) console.error(`${resumed ? 'Resuming' : 'Building'} ${collection}.`);
    else console.error(`${phase}: ${plural(rows, 'row')} copied, ${caughtUp.toLocaleString('en-US')} caught up`);
    last = { phase, at: Date.now() };
  };
}

async function reindex(context: Context, name: string, { abandon, json }: Options): Promise<void> {
  const [owner, openMirror] = await openWithMirror(context, name);
  if (abandon) {
    const abandoned = (await abandonReindex(owner)) ?? null;
    const sentence = abandoned ? `Dropped ${abandoned}.` : `No reindex of ${name} is under way.`;
    return console.log(json ? JSON.stringify({ table: name, abandoned }) : sentence);
  }
  const { refused, phase: _phase, ...done } = await new Reindex(owner, openMirror, progressPrinter()).run();
  const [embedded, reused] = [context.metrics.total('embeddings.computed'), context.metrics.total('embeddings.saved')];
  for (const [key, reason] of [...refused].slice(0, REFUSALS_LISTED))
    console.error(printable(`Left out ${key}: ${reason}`));
  if (refused.size > 0) process.exitCode = EXIT.deadLetters;
  if (json)
    return console.log(
      JSON.stringify({ table: name, alias: owner.alias, ...done, refused: refused.size, embedded, reused }),
    );
  console.log(
    `${owner.alias} is now ${done.collection}: ${plural(done.rows, 'row')} read, ${done.caughtUp} caught up, ${refused.size} left out.`,
  );
  if (embedded + reused > 0)
    console.log(`Embedded ${plural(embedded, 'text')} and reused ${plural(reused, 'vector')}.`);
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('<table>', 'a table with lake and search')
    .option('--abandon', 'drop the collection of an unfinished reindex instead')
    .option('--json', 'print one JSON object')
    .action((name: string, options: Options) => withContext(options, (context) => reindex(context, name, options)));
}
