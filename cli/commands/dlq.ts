import { type Command, InvalidArgumentError, Option } from 'commander';
import { SINKS } from '../../functions/sinks.js';
import { duration } from '../../shared/config/fields.js';
import type { Context } from '../../shared/context.js';
import { type DeadLetter, DeadLetters } from '../../shared/dead-letters.js';
import { FanoutError, RECORD_ERROR_KINDS } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions, withContext } from '../command-context.js';
import { fullJson, listText, showText, summaryJson } from '../dlq/describe.js';
import { type ReplayResult, replayLetters } from '../dlq/replay.js';
import { type Filter, selectLetters } from '../dlq/select.js';
import { EXIT } from '../exit-status.js';
import { plural } from '../print.js';

interface Options extends ConfigOptions, Filter {
  readonly all?: boolean;
  readonly json?: boolean;
  readonly raw?: boolean;
  readonly key?: string;
}

interface Selection {
  readonly context: Context;
  readonly store: DeadLetters;
  readonly letters: readonly DeadLetter[];
  readonly options: Options;
}

function pointInTime(text: string): number {
  const ago = duration.safeParse(text);
  const time = ago.success ? Date.now() - ago.data : /^\d{4}-\d\d-\d\d/.test(text) && Date.parse(text);
  if (!time) throw new InvalidArgumentError('Give an age such as 2h, or a time such as 2026-01-31T12:00Z.');
  return time;
}

/** A misspelt filter must not read as all being well. */
async function noneText(store: DeadLetters): Promise<string> {
  const { length } = await store.places();
  return length > 0 ? `No dead letter matches. Without the filter: ${length}.` : 'There are no dead letters.';
}

async function list({ store, letters, options }: Selection): Promise<void> {
  if (options.json) console.log(JSON.stringify(letters.map(summaryJson)));
  else console.log(letters.length > 0 ? listText(letters) : await noneText(store));
}

async function show({ store, letters, options }: Selection): Promise<void> {
  const lineOf = ({ record }: DeadLetter): Buffer => Buffer.concat([record.value ?? Buffer.of(), Buffer.from('\n')]);
  if (options.json) console.log(JSON.stringify(letters.map(fullJson)));
  else if (options.raw) process.stdout.write(Buffer.concat(letters.map(lineOf)));
  else console.log(letters.map(showText).join('\n\n') || (await noneText(store)));
}

function reportReplay(result: ReplayResult, { json }: Options): void {
  const [failed, unroutable] = [result.failedAgain.length, result.unroutable.length];
  if (failed + unroutable > 0) process.exitCode = EXIT.deadLetters;
  const lines = [`Replayed ${plural(result.replayed, 'dead letter')}.`];
  if (failed > 0) lines.push(`Kept ${failed} that failed again, for the causes logged above.`);
  if (unroutable > 0) lines.push(`Kept ${unroutable} whose table or sink the config lacks. Add it, or drop them.`);
  console.log(json ? JSON.stringify(result) : lines.join('\n'));
}

function replay({ context, store, letters, options }: Selection): Promise<void> {
  const report = (result: ReplayResult): void => reportReplay(result, options);
  return replayLetters(context, store, letters, { key: options.key?.split(','), report });
}

async function drop({ store, letters, options }: Selection): Promise<void> {
  await store.remove(letters);
  console.log(
    options.json ? JSON.stringify({ dropped: letters.length }) : `Dropped ${plural(letters.length, 'dead letter')}.`,
  );
}

function addSubcommand(parent: Command, name: string, act: (selection: Selection) => Promise<void>): Command {
  return addConfigOptions(parent.command(name))
    .argument('[ids...]', 'ids, or their first characters')
    .option('--table <name>', "only this table's")
    .addOption(new Option('--sink <name>', 'only those this sink refused').choices(SINKS.map((sink) => sink.name)))
    .addOption(new Option('--kind <kind>', 'only this kind of failure').choices(RECORD_ERROR_KINDS))
    .option('--since <time>', 'only those since an age (2h) or a time (2026-01-31T12:00Z)', pointInTime)
    .option('--all', 'every dead letter')
    .option('--json', 'print JSON')
    .action((ids: string[], options: Options) => {
      const { table, sink, kind, since, all } = options;
      if (name !== 'list' && ids.length === 0 && !(table || sink || kind || since || all)) {
        const remedy = 'Give ids from `fanout dlq list`, a filter such as --table, or --all.';
        throw new FanoutError('usage', `Say which dead letters to ${name}.`, { remedy });
      }
      return withContext(options, async (context) => {
        const store = new DeadLetters(await context.objects());
        await act({ context, store, letters: await selectLetters(store, ids, options), options });
      });
    });
}

export function define(command: Command): void {
  addSubcommand(command, 'list', list).description('list dead letters with their causes');
  addSubcommand(command, 'show', show)
    .description('print dead letters with their original bytes')
    .option('--raw', "print only each value's bytes, one to a line");
  addSubcommand(command, 'replay', replay)
    .description('send dead letters to the sink that failed, and remove those it takes')
    .option('--key <columns>', "the key columns, separated by commas, in place of the config's");
  addSubcommand(command, 'drop', drop).description('remove dead letters for good');
}
