import type { Command } from 'commander';
import { type Comparison, driftCount, repairIndex, verifyIndex } from '../../functions/search/rebuild/verify.js';
import type { Context } from '../../shared/context.js';
import { addConfigOptions, type ConfigOptions, positiveInteger, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { formatTable, plural } from '../print.js';
import { openWithMirror } from '../search/open-table.js';

const KINDS = ['missing', 'extra', 'different'] as const;

interface Options extends ConfigOptions {
  readonly repair?: boolean;
  readonly limit: number;
  readonly json?: boolean;
}

function describe(comparison: Comparison, limit: number): string {
  const { rows, newerThanMirror } = comparison;
  const newer =
    newerThanMirror > 0 ? ` The lake has yet to get the last change of ${plural(newerThanMirror, 'row')}.` : '';
  if (driftCount(comparison) === 0) return `The index matches the mirror: ${plural(rows, 'row')}.${newer}`;
  const lines = KINDS.flatMap((kind) => {
    const listed = comparison[kind].slice(0, limit).map(({ key = '', id = '', tenant, properties, reason = '' }) => {
      return [kind, key, tenant ? `${tenant}/${id}` : id, properties?.join(', ') ?? reason];
    });
    const more = comparison[kind].length - listed.length;
    return more > 0 ? [...listed, [kind, `and ${more} more (see --limit)`]] : listed;
  });
  const counts = KINDS.map((kind) => `${comparison[kind].length} ${kind}`).join(', ');
  return `${formatTable(['drift', 'key', 'object', 'detail'], lines, 120)}\nCompared ${plural(rows, 'row')}: ${counts}.${newer}`;
}

async function verify(context: Context, name: string, { repair, limit, json }: Options): Promise<void> {
  const [owner, openMirror] = await openWithMirror(context, name);
  const { found, left } = repair
    ? await repairIndex(owner, openMirror)
    : { found: await verifyIndex(owner, openMirror) };
  const remaining = driftCount(left ?? found);
  if (remaining > 0) process.exitCode = EXIT.failed;
  if (json) return console.log(JSON.stringify({ table: name, ...found, remaining }));
  console.log(describe(found, limit));
  if (driftCount(found) === 0) return;
  if (!left) console.log(`Run \`fanout verify ${name} --repair\` to put it right.`);
  else console.log((remaining === 0 ? 'Repaired. ' : 'After the repair:\n') + describe(left, limit));
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('<table>', 'a table with lake and search')
    .option('--repair', 'write missing and different rows again, and remove extra ones')
    .option('--limit <n>', 'the most rows to list of each kind', positiveInteger, 50)
    .option('--json', 'print one JSON object, with every row')
    .action((name: string, options: Options) => withContext(options, (context) => verify(context, name, options)));
}
