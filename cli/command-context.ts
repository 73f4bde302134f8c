import { type Command, InvalidArgumentError } from 'commander';
import type { Config, Table } from '../shared/config/config.js';
import { defaultTable, loadConfig } from '../shared/config/load.js';
import { Context } from '../shared/context.js';
import { FanoutError } from '../shared/errors.js';
import { createConsoleLogger } from './console-log.js';

export interface ConfigOptions {
  readonly config?: string;
  readonly storage?: string;
}

export function addConfigOptions(command: Command): Command {
  return command
    .option('--config <file>', 'the config file (default: fanout.yaml, if there is one)')
    .option('--storage <url>', "a folder, azure://, s3:// or webhdfs:// location, in place of the config's");
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number above zero.');
  return Number(text);
}

export function columnList(text: string): string[] {
  const columns = text.split(',').map((column) => column.trim());
  if (columns.includes('')) throw new InvalidArgumentError('Give column names separated by commas.');
  return [...new Set(columns)];
}

/** Loads the config, runs the command's work and closes whatever that opened. */
export async function withContext<T>(options: ConfigOptions, work: (context: Context) => Promise<T>): Promise<T> {
  const config = await loadConfig({ file: options.config, storage: options.storage });
  const context = new Context(config, createConsoleLogger());
  try {
    return await work(context);
  } finally {
    await context.close();
  }
}

/** The table that an argument names. Without a config file, any name is a table in the lake. */
export function tableNamed(config: Config, name: string): Table {
  const table = config.tables.get(name);
  if (table) return table;
  if (config.file === undefined) return defaultTable(name);
  const remedy = `Use one of: ${[...config.tables.keys()].join(', ')}.`;
  throw new FanoutError('usage', `${config.file} has no table called ${name}.`, { remedy });
}
