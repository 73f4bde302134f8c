import type { Command } from 'commander';
import { clean, compact, merge, storedTables } from '../../functions/lake/tasks.js';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions, tableNamed, withContext } from '../command-context.js';
import { formatTable } from '../print.js';

const HEADING = ['TABLE', 'CHANGES MERGED', 'FILES COMPACTED', 'SNAPSHOTS EXPIRED', 'FILES REMOVED'];

async function tablesOf(context: Context, names: readonly string[]): Promise<Table[]> {
  const { config } = context;
  const inConfig = [...config.tables.values()].filter((table) => table.lake).map(({ name }) => name);
  const known = config.file === undefined ? await storedTables(context) : inConfig;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return (names.length > 0 ? names : known).map((name) => tableNamed(config, name));
  const remedy = known.length > 0 ? `Use one of: ${known.join(', ')}.` : 'Check --config and --storage.';
  throw new FanoutError('usage', `The lake has no table called ${unknown}.`, { remedy });
}

async function maintain(context: Context, names: readonly string[], json: boolean): Promise<void> {
  const reports = [];
  for (const table of await tablesOf(context, names)) {
    const [merged, compacted] = [await merge(context, table), await compact(context, table, true)];
    reports.push({ table: table.name, merged, compacted, ...(await clean(context, table)) });
  }
  const rows = reports.map((report) => Object.values(report).map(String));
  if (json) console.log(JSON.stringify({ tables: reports }));
  else console.log(rows.length > 0 ? formatTable(HEADING, rows) : 'The lake has no tables.');
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('[tables...]', 'default: every table of the lake')
    .option('--json', 'print one JSON object', false)
    .action((names: string[], options: ConfigOptions & { json: boolean }) =>
      withContext(options, (context) => maintain(context, names, options.json)),
    );
}
