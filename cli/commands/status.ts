import type { Command } from 'commander';
import { tablesWithProgress } from '../../functions/operations/progress.js';
import { readStatus } from '../../functions/operations/status.js';
import { STATUS_HEADING, statusCells, statusNotes } from '../../functions/operations/status-text.js';
import { defaultTable } from '../../shared/config/load.js';
import type { Context } from '../../shared/context.js';
import { addConfigOptions, type ConfigOptions, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { formatTable, printable } from '../print.js';
import { lagOf } from '../transports/index.js';

async function printStatus(context: Context, json: boolean): Promise<void> {
  const { tables } = context.config;
  // Where no config lists the tables, they are those that earlier runs sent to the lake.
  if (tables.size === 0)
    for await (const name of tablesWithProgress(context, 'lake')) tables.set(name, defaultTable(name));
  const status = await readStatus(context, lagOf);
  if (status.sinks.some((sink) => sink.failure)) process.exitCode = EXIT.failed;
  const rows = status.sinks.map((sink) => statusCells(sink, status.time));
  const heading = STATUS_HEADING.map((name) => name.toUpperCase());
  const table = rows.length > 0 ? formatTable(heading, rows, 120) : 'No table is configured or has been run.';
  console.log(json ? JSON.stringify(status) : [table, ...statusNotes(status).map(printable)].join('\n\n'));
}

export function define(command: Command): void {
  addConfigOptions(command)
    .option('--json', 'print one JSON object', false)
    .addHelpText('after', '\nExit status: 1 when a sink is failing, else 0.')
    .action((options: ConfigOptions & { json: boolean }) =>
      withContext(options, (context) => printStatus(context, options.json)),
    );
}
