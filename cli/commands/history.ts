import { once } from 'node:events';
import { type Command, Option } from 'commander';
import { readHistory } from '../../functions/lake/history.js';
import type { Context } from '../../shared/context.js';
import { addConfigOptions, type ConfigOptions, tableNamed, withContext } from '../command-context.js';
import { FORMATS } from '../history/formats.js';
import { keyChoice } from '../history/key-option.js';

interface Options extends ConfigOptions {
  readonly key?: string;
  readonly format: keyof typeof FORMATS;
}

async function printHistory(context: Context, name: string, { key, format }: Options): Promise<void> {
  const entries = readHistory(context, tableNamed(context.config, name), key === undefined ? key : keyChoice(key));
  for await (const text of FORMATS[format](entries)) {
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }
}

export function define(command: Command): void {
  addConfigOptions(command)
    .argument('<table>', 'a table of the lake')
    .option('--key <key>', 'one row: 42, or order_no=A1,line=3 for a key of several columns')
    .addOption(new Option('--format <format>', 'json is JSON Lines').choices(Object.keys(FORMATS)).default('table'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }).conflicts('csv'))
    .addOption(new Option('--csv', 'the same as --format csv').implies({ format: 'csv' }))
    .action((name: string, options: Options) =>
      withContext(options, (context) => printHistory(context, name, options)),
    );
}
