import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import pLimit from 'p-limit';
import { checksOf } from '../../functions/app.js';
import { subscriptionsOf } from '../../functions/subscriptions.js';
import { type Config, sourceOf, type Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { SchemaRegistry } from '../../shared/debezium/avro/registry.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';
import type { Check } from '../../shared/sink.js';
import { addConfigOptions, type ConfigOptions, withContext } from '../command-context.js';
import { EXIT } from '../exit-status.js';
import { plural, printable } from '../print.js';
import { lagOf, topicOf, transportOf } from '../transports/index.js';

const CHECKS_AT_ONCE = 8;

interface Options extends ConfigOptions {
  readonly offline?: boolean;
  readonly json?: boolean;
}

interface Result {
  readonly name: string;
  readonly ok: boolean;
  readonly message: string;
  readonly remedy?: string;
}

const STORE_CHECKS: readonly Check[] = [
  {
    name: 'storage',
    async run(context) {
      const objects = await context.objects();
      const path = `check-${randomUUID()}`;
      await objects.create(path, Buffer.from('Written by `fanout check`.'));
      await objects.get(path);
      await objects.delete(path);
      return `can write to ${objects.uri('')}`;
    },
  },
  {
    name: 'state',
    async run(context) {
      const state = await context.state();
      const key = randomUUID();
      await state.swap('check', [{ key, expected: undefined, value: 'Written by `fanout check`.' }]);
      const [written] = await state.get('check', [key]);
      await state.swap('check', [{ key, expected: written?.version, value: undefined }]);
      return 'can write';
    },
  },
];

/** Asking for each group's lag proves the connection, the topic, and the right to read the group's offsets. */
async function checkTopic(context: Context, table: Table): Promise<string> {
  const { source, topic } = topicOf(context.config, table);
  const lags = await Promise.all(subscriptionsOf([table]).map((subscription) => lagOf(context, subscription)));
  const known = lags.filter((lag) => lag !== undefined);
  return `found ${topic} in ${source}${known.length > 0 ? `, with ${plural(Math.max(...known), 'record')} to do` : ''}`;
}

function sourceChecks(config: Config): Check[] {
  if (config.sources.size === 0) return [];
  const tables = [...config.tables.values()].filter((table) => !sourceOf(config, table)?.sanity);
  const unused = [...config.sources].filter(
    ([name, it]) => !it.sanity && !tables.some(({ source }) => source === name),
  );
  return [
    ...unused.map(([name]): Check => {
      const run: Check['run'] = async (context) =>
        plural((await (await transportOf(context, name)).topics()).length, 'topic');
      return { name: `source ${name}`, run };
    }),
    ...tables.map((table): Check => ({ name: `table ${table.name}`, run: (context) => checkTopic(context, table) })),
  ];
}

function registryChecks(config: Config): Check[] {
  return [...config.sources].flatMap(([name, { schemaRegistry }]) => {
    if (!schemaRegistry) return [];
    const run = (): Promise<string> => new SchemaRegistry(schemaRegistry).check().then(() => 'answers');
    return { name: `schema registry ${name}`, run };
  });
}

async function resultOf(context: Context, check: Check): Promise<Result> {
  try {
    return { name: check.name, ok: true, message: redact(await check.run(context)) };
  } catch (cause) {
    const { message, fault, remedy } = classify(cause);
    // Nothing is retried here, so the advice that it will be does not apply.
    const advice =
      fault === 'transient' && /\bretried\b/.test(remedy) ? 'Check the address, and that the service is up.' : remedy;
    return { name: check.name, ok: false, message: redact(message), remedy: advice };
  }
}

function formatResults(results: readonly Result[]): string {
  const width = Math.max(...results.map(({ name }) => name.length));
  const lines = results.flatMap(({ name, ok, message, remedy }) => [
    `${ok ? 'ok    ' : 'FAILED'}  ${name.padEnd(width)}  ${message}`,
    ...(remedy ? [`${' '.repeat(width + 10)}${remedy}`] : []),
  ]);
  return lines.map(printable).join('\n');
}

async function check(context: Context, { offline, json }: Options): Promise<void> {
  const { config } = context;
  if (config.file === undefined) {
    const remedy = 'Write one with `fanout init`, or name one with --config.';
    throw new FanoutError('usage', 'There is no fanout.yaml in this folder.', { remedy });
  }
  const checks = offline
    ? []
    : [...STORE_CHECKS, ...sourceChecks(config), ...registryChecks(config), ...checksOf(config)];
  const results = [
    { name: 'config', ok: true, message: `${config.file} is valid, with ${plural(config.tables.size, 'table')}` },
    ...(await pLimit(CHECKS_AT_ONCE).map(checks, (one) => resultOf(context, one))),
  ];
  const ok = results.every((result) => result.ok);
  console.log(json ? JSON.stringify({ ok, checks: results }) : formatResults(results));
  if (!ok) process.exitCode = EXIT.failed;
}

export function define(command: Command): void {
  addConfigOptions(command)
    .option('--offline', 'validate the config and connect to nothing')
    .option('--json', 'print the results as one JSON object')
    .action((options: Options) => withContext(options, (context) => check(context, options)));
}
