import { type Command, InvalidArgumentError } from 'commander';
import { runSearch, type SearchResult } from '../../functions/search/query/run-search.js';
import type { Config, Table } from '../../shared/config/config.js';
import { searchableTables } from '../../shared/config/sections/search.js';
import { FanoutError } from '../../shared/errors.js';
import { valueToText } from '../../shared/values/text.js';
import { addConfigOptions, type ConfigOptions, positiveInteger, tableNamed, withContext } from '../command-context.js';
import { formatTable } from '../print.js';

interface Options extends ConfigOptions {
  readonly table?: string;
  readonly tenant?: string;
  readonly filter?: string[];
  readonly sort?: string;
  readonly limit?: number;
  readonly offset?: number;
  readonly json?: boolean;
}

function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

/** The table is `--table`, else a first word that names one and is followed by more, else the only one. */
function splitArguments(config: Config, words: readonly string[], name?: string): [Table, text: string] {
  if (name !== undefined) return [tableNamed(config, name), words.join(' ')];
  const tables = searchableTables(config);
  const named = words.length > 1 && tables.find((table) => table.name === words[0]);
  if (named) return [named, words.slice(1).join(' ')];
  const [only, another] = tables;
  if (only && !another) return [only, words.join(' ')];
  throw new FanoutError('usage', only ? 'Several tables have a search index.' : 'No table has a search index.', {
    remedy: only
      ? `Pass --table with one of: ${tables.map((table) => table.name).join(', ')}.`
      : 'Add search: to a table in the config.',
  });
}

function formatResult({ hits, mode, nextOffset }: SearchResult): string {
  const [first] = hits;
  if (!first) return 'Nothing found.';
  const scored = mode !== 'list';
  const rows = hits.map(({ score, key, properties }) => [
    ...(scored ? [score.toFixed(2)] : []),
    ...Object.values({ ...key, ...properties }).map(valueToText),
  ]);
  const table = formatTable(
    [...(scored ? ['score'] : []), ...Object.keys({ ...first.key, ...first.properties })],
    rows,
    40,
  );
  return nextOffset === null ? table : `${table}\nMore with --offset ${nextOffset}.`;
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('[query...]', 'the words to look for; without any, the rows are listed')
    .option('--table <name>', 'the table, where several have an index')
    .option('--tenant <value>', 'the tenant, for a table that has them')
    .option('--filter <condition>', 'such as "price<50"; may be repeated', (one, all: string[] = []) => [...all, one])
    .option('--sort <column>', 'the order of a list; -column puts the highest first')
    .option('--limit <n>', 'the number of hits (default: 10)', positiveInteger)
    .option('--offset <n>', 'the number of hits to pass over', wholeNumber)
    .option('--json', 'print one JSON object')
    .action((words: string[], options: Options) =>
      withContext(options, async (context) => {
        const [table, text] = splitArguments(context.config, words, options.table);
        const result = await runSearch(context, table, { ...options, text, filters: options.filter });
        if (result.notice) context.log.warn(result.notice);
        console.log(options.json ? JSON.stringify(result) : formatResult(result));
      }),
    );
}
