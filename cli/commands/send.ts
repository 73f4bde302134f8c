import type { Command } from 'commander';
import type { Config } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { sourceTableOf } from '../../shared/debezium/source-table.js';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { addConfigOptions, type ConfigOptions, tableNamed, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { isBare, readRecordGroups } from '../files/read-records.js';
import { plural, printable } from '../print.js';
import { tablesCalled } from '../run/file-tables.js';
import { topicOf, transportOf } from '../transports/index.js';

interface Options extends ConfigOptions {
  readonly source?: string;
  readonly table?: string;
  readonly topic?: string;
}

interface Address {
  readonly source: string;
  readonly topic: string;
}

function sourceNamed(config: Config, name: string | undefined): string {
  const names = [...config.sources].flatMap(([source, { sanity }]) => (sanity ? [] : source));
  const chosen = name ?? (names.length === 1 ? names[0] : undefined);
  if (chosen !== undefined && names.includes(chosen)) return chosen;
  const cause = name === undefined ? 'It is not clear where to send the file.' : `There is no source called ${name}.`;
  const remedy = names.length > 0 ? `Pass --source with one of: ${names.join(', ')}.` : 'Add a source to the config.';
  throw new FanoutError('usage', cause, { remedy });
}

/** What the options say, else the topic of the table that the record belongs to, else the record's own topic. */
function addressOf(config: Config, options: Options, record: SourceRecord, previous?: Address): Address {
  const { source, topic } = options;
  if (topic !== undefined) return { source: sourceNamed(config, source), topic };
  if (options.table !== undefined) return topicOf(config, tableNamed(config, options.table));
  const tables = [...config.tables.values()].filter(
    (table) => table.topic && (source ?? table.source) === table.source,
  );
  const following = tables.find((table) => table.topic === record.topic);
  if (following) return topicOf(config, following);

  const named = sourceTableOf(record);
  if (named === undefined && previous) return previous;
  const [table] = named === undefined ? tables.filter(() => tables.length === 1) : tablesCalled(tables, named);
  if (table && (named !== undefined || isBare(record))) return topicOf(config, table);
  if (!isBare(record)) return { source: sourceNamed(config, source), topic: record.topic };
  throw new FanoutError('usage', `No table with a topic takes the record at ${record.origin}.`, {
    remedy: 'Pass --table or --topic.',
  });
}

async function send(context: Context, path: string, options: Options): Promise<void> {
  const previous = new Map<string, Address>();
  const sent = new Map<string, number>();
  try {
    for await (const records of readRecordGroups(path)) {
      const groups = new Map<string, Address & { records: SourceRecord[] }>();
      for (const record of records) {
        if (record.damage) {
          context.log.warn(`Not sent: ${record.damage}`, { origin: record.origin });
          process.exitCode = EXIT.deadLetters;
          continue;
        }
        const address = addressOf(context.config, options, record, previous.get(record.topic));
        previous.set(record.topic, address);
        const label = `${address.topic} in ${address.source}`;
        const group = groups.get(label) ?? { ...address, records: [] };
        groups.set(label, group);
        group.records.push(record);
      }
      for (const [label, group] of groups) {
        await (await transportOf(context, group.source)).send(group.topic, group.records);
        sent.set(label, (sent.get(label) ?? 0) + group.records.length);
      }
    }
    if (sent.size === 0) console.log('The file holds no records to send.');
  } finally {
    for (const [label, amount] of sent) console.log(printable(`Sent ${plural(amount, 'record')} to ${label}.`));
  }
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('<file>', 'a file as `fanout run --from` reads them; - is standard input')
    .option('--table <name>', "send every record to this table's topic")
    .option('--topic <name>', 'send every record to this topic, hub or stream')
    .option('--source <name>', 'the source to send to, if the config has several')
    .action((path: string, options: Options) => withContext(options, (context) => send(context, path, options)));
}
