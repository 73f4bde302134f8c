import { once } from 'node:events';
import type { Command } from 'commander';
import type { Config, Table } from '../../shared/config/config.js';
import { defaultTable } from '../../shared/config/load.js';
import type { Context } from '../../shared/context.js';
import type { Decoded } from '../../shared/debezium/decoded.js';
import { lastPartOf } from '../../shared/debezium/names.js';
import { sourceTableOf } from '../../shared/debezium/source-table.js';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { formatColumnType } from '../../shared/values/column-type.js';
import { valueToJson } from '../../shared/values/text.js';
import type { Value } from '../../shared/values/value.js';
import {
  addConfigOptions,
  type ConfigOptions,
  columnList,
  positiveInteger,
  tableNamed,
  withContext,
} from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { isBare, readRecordGroups } from '../files/read-records.js';
import { placeOf } from '../inspect/diff.js';
import { TableView } from '../inspect/table-view.js';
import { plural, printable } from '../print.js';
import { tablesCalled } from '../run/file-tables.js';
import { peek } from '../transports/index.js';

const RECORDS_OF_A_TOPIC = 100;
const VALUE_WIDTH = 100;

interface Options extends ConfigOptions {
  readonly from?: string;
  readonly table?: string;
  readonly topic?: string;
  readonly key?: string[];
  readonly limit?: number;
  readonly full?: boolean;
  readonly json?: boolean;
}

/** The config's table for the record, or one without settings. */
function tableOf(config: Config, options: Options, record: SourceRecord, previous: Table | undefined): Table {
  if (options.table !== undefined) return tableNamed(config, options.table);
  const tables = [...config.tables.values()];
  const following = tables.filter(({ topic }) => topic === record.topic);
  if (following[0] && following.length === 1) return following[0];
  const named = sourceTableOf(record);
  if (named === undefined && previous) return previous;
  const name = named ?? (isBare(record) ? (tables[0]?.name ?? 'rows') : lastPartOf(record.topic));
  const [source] = config.sources.keys();
  return tablesCalled(tables, name)[0] ?? (previous?.name === name ? previous : defaultTable(name, { source }));
}

function tableToPeekAt(config: Config, { table, topic }: Options): Table {
  if (topic !== undefined) {
    const [source] = config.sources.keys();
    const known = [...config.tables.values()].find((other) => other.topic === topic);
    return known ?? defaultTable(lastPartOf(topic), { source, topic });
  }
  if (table !== undefined) return tableNamed(config, table);
  throw new FanoutError('usage', 'There is nothing to inspect.', {
    remedy: 'Name a file, or pass --table or --topic.',
  });
}

async function* groupsOf(context: Context, file: string | undefined, options: Options): AsyncIterable<SourceRecord[]> {
  if (file === undefined) {
    const { limit = RECORDS_OF_A_TOPIC } = options;
    const records: SourceRecord[] = [];
    for await (const record of peek(context, tableToPeekAt(context.config, options), { limit })) records.push(record);
    return yield records;
  }
  let left = options.limit ?? Number.POSITIVE_INFINITY;
  for await (const records of readRecordGroups(file)) {
    yield records.slice(0, left);
    left -= records.length;
    if (left <= 0) return;
  }
}

/** Runs of records that belong to one table. */
async function* batchesOf(
  context: Context,
  file: string | undefined,
  options: Options,
): AsyncIterable<[Table, SourceRecord[]]> {
  const lastOfTopic = new Map<string, Table>();
  for await (const records of groupsOf(context, file, options)) {
    const batches: [Table, SourceRecord[]][] = [];
    for (const record of records) {
      const table = tableOf(context.config, options, record, lastOfTopic.get(record.topic));
      lastOfTopic.set(record.topic, table);
      const last = batches.at(-1);
      if (last?.[0].name === table.name) last[1].push(record);
      else batches.push([table, [record]]);
    }
    yield* batches;
  }
}

function toJsonLine(decoded: Decoded): string {
  const {
    topic,
    partition,
    offset,
    origin = null,
  } = decoded.kind === 'change' ? decoded.change.record : decoded.record;
  const place = { kind: decoded.kind, topic, partition, offset, origin };
  if (decoded.kind === 'skipped') return valueToJson({ ...place, reason: decoded.reason });
  if (decoded.kind === 'unreadable') return valueToJson({ ...place, error: decoded.error.message });
  const { record: _record, position, columns, ...change } = decoded.change;
  const types = Object.fromEntries(columns.map(({ name, type }) => [name, formatColumnType(type)]));
  const members = Object.entries({ ...place, ...change, types, source: position.source, form: decoded.form });
  return valueToJson(Object.fromEntries(members.filter(([, value]) => value !== undefined)) as Value);
}

function toLines(decoded: Decoded, view: TableView, { full }: Options): string[] {
  if (decoded.kind === 'change') return view.describe(decoded.change, decoded.form, full ? Infinity : VALUE_WIDTH);
  if (decoded.kind === 'skipped') return [`. skipped ${decoded.reason}  [${placeOf(decoded.record)}]`];
  return [`! unreadable  [${placeOf(decoded.record)}]`, `  ${decoded.error.message}`, `  ${decoded.error.remedy}`];
}

async function inspect(context: Context, file: string | undefined, options: Options): Promise<void> {
  const views = new Map<string, TableView>();
  const counts = { change: 0, skipped: 0, unreadable: 0 };
  const { key } = options;
  for await (const [table, records] of batchesOf(context, file, options)) {
    const view = views.get(table.name) ?? new TableView(context, key ? { ...table, key } : table);
    views.set(table.name, view);
    const lines = (await view.decode(records)).flatMap((decoded) => {
      counts[decoded.kind]++;
      return options.json ? toJsonLine(decoded) : toLines(decoded, view, options);
    });
    if (!process.stdout.write(`${lines.map(printable).join('\n')}\n`)) await once(process.stdout, 'drain');
  }
  const { change, skipped, unreadable } = counts;
  if (!options.json) console.log(`\n${plural(change, 'change')}, ${skipped} skipped, ${unreadable} unreadable.`);
  if (unreadable > 0) process.exitCode = EXIT.deadLetters;
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('[file]', 'a file as `fanout run --from` reads them; - is standard input')
    .option('--from <file>', 'the same as naming the file')
    .option('--table <name>', "the table whose settings apply; without a file, read that table's topic")
    .option('--topic <name>', 'read this topic, hub or stream from its start, committing nothing')
    .option('--key <columns>', 'the key columns, separated by commas, for records without keys', columnList)
    .option(
      '--limit <records>',
      `stop after so many records (default for a topic: ${RECORDS_OF_A_TOPIC})`,
      positiveInteger,
    )
    .option('--full', 'do not cut long values')
    .option('--json', 'print each change as one line of JSON')
    .action((file: string | undefined, options: Options) =>
      withContext(options, (context) => inspect(context, file ?? options.from, options)),
    );
}
