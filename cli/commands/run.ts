import { setMaxListeners } from 'node:events';
import type { Command } from 'commander';
import { routesOf } from '../../functions/app.js';
import type { Context } from '../../shared/context.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions, columnList, positiveInteger, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { assertReadable } from '../files/input.js';
import { printable } from '../print.js';
import { tuneCollector } from '../run/collector.js';
import { FileTables, type TableOptions } from '../run/file-tables.js';
import { runFromFiles } from '../run/from-files.js';
import { assertConsumable, runFromSources } from '../run/from-sources.js';
import { type HttpServer, portNumber, serveRoutes } from '../run/http-server.js';
import { drainJobs, repeatJobs } from '../run/jobs.js';
import { formatSummary, lakeAddress, showProgress, totalsOf } from '../run/report.js';
import type { Run } from '../run/run.js';
import { untilSignal } from '../run/signals.js';
import { type Summary, Tally } from '../run/tally.js';

interface Options extends ConfigOptions, TableOptions {
  readonly from?: string[];
  readonly batchSize?: number;
  readonly untilIdle?: boolean;
  readonly giveUpAfter: number;
  readonly port?: number;
  readonly json?: boolean;
}

/** Finds every fault of usage before anything is written, and gives the work to do. */
async function plan(context: Context, options: Options): Promise<(run: Run) => Promise<void>> {
  const { from } = options;
  if (from) {
    for (const path of from) await assertReadable(path);
    const tables = new FileTables(context, options);
    return (run) => runFromFiles(run, from, tables);
  }
  if (options.table !== undefined || options.key) {
    const remedy = 'Add --from FILE, or set topic: and key: for the table in the config.';
    throw new FanoutError('usage', '--table and --key describe the records of a file.', { remedy });
  }
  assertConsumable(context.config);
  return runFromSources;
}

/** A run from files leaves the config's port to the long run that may be using it. */
async function serveIfWanted(context: Context, options: Options): Promise<HttpServer | undefined> {
  const { config } = context;
  const port = options.port ?? (options.from ? undefined : config.http.port);
  const awaitsWebhooks = !options.from && !options.untilIdle && [...config.sources.values()].some((it) => it.sanity);
  return port !== undefined || awaitsWebhooks ? serveRoutes(context, routesOf(config), port) : undefined;
}

async function execute(run: Run, options: Options): Promise<void> {
  const consume = await plan(run.context, options);
  const server = await serveIfWanted(run.context, options);
  const stopProgress = showProgress(run);
  const consumed = new AbortController();
  setMaxListeners(0, consumed.signal);
  const jobs = repeatJobs(run, consumed.signal);
  try {
    await consume(run);
  } finally {
    stopProgress();
    consumed.abort();
    await Promise.all([jobs, server?.close()]);
  }
  if (run.patienceMs === undefined) return;
  await drainJobs(run);
  if (run.signal.aborted) {
    const remedy = 'Run the same command again. What was applied is not applied twice.';
    throw new FanoutError('unavailable', 'A signal stopped the run before all was done.', { remedy });
  }
}

function exitStatusOf({ errors, deadLetters }: Summary): number {
  if (errors.some(({ kind }) => kind === 'usage' || kind === 'config')) return EXIT.usage;
  if (errors.length > 0) return EXIT.failed;
  return deadLetters > 0 ? EXIT.deadLetters : EXIT.ok;
}

async function action(options: Options): Promise<void> {
  const tally = new Tally();
  const patienceMs = options.from || options.untilIdle ? options.giveUpAfter * 1000 : undefined;
  let counts: Record<string, number> = {};
  let lake = '';
  await withContext(options, async (context) => {
    context.resident = true;
    tuneCollector();
    lake = lakeAddress(context.config);
    await untilSignal(context.log, (signal) =>
      execute({ context, tally, signal, patienceMs, batchSize: options.batchSize }, options),
    ).finally(() => {
      counts = totalsOf(context.metrics);
    });
  }).catch((cause: unknown) => tally.failures.set('fanout', classify(cause)));

  const summary = tally.summary();
  if (options.json) console.log(JSON.stringify({ ...summary, counts }));
  else if (summary.records > 0 || summary.errors.length === 0) console.log(formatSummary(summary, counts, lake));
  for (const { part, message, remedy } of summary.errors) {
    console.error(`${part}: ${message}\n${remedy}`.split('\n').map(printable).join('\n'));
  }
  process.exitCode = exitStatusOf(summary);
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('[files...]', 'the same as --from for each')
    .option(
      '--from <file>',
      'read this file in place of the sources; - is standard input; may be repeated',
      (path: string, paths: string[] = []) => [...paths, path],
    )
    .option('--table <name>', "the table of the file's records (default: the one that each event names)")
    .option('--key <columns>', "the key columns of the file's records, separated by commas", columnList)
    .option('--batch-size <records>', 'the most records that a sink gets at once', positiveInteger)
    .option('--until-idle', 'end when the sources have nothing more')
    .option('--give-up-after <seconds>', 'with --from or --until-idle, how long a fault may last', positiveInteger, 30)
    .option('--port <number>', 'also serve the HTTP routes on this port, or 0 for any (default: http.port)', portNumber)
    .option('--json', 'print the summary as one JSON object')
    .addHelpText('after', '\nExit status: 0 all applied, 1 failed, 2 wrong usage or config, 3 done with dead letters.')
    .action((files: string[], options: Options) =>
      action(files.length > 0 ? { ...options, from: [...(options.from ?? []), ...files] } : options),
    );
}
