import { type Command, InvalidArgumentError } from 'commander';
import type { Config, Table } from '../shared/config/config.js';
import { defaultTable, loadConfig } from '../shared/config/load.js';
import { Context } from '../shared/context.js';
import { FanoutError } from '../shared/errors.js';
import { createLogger, formatJsonLine, type LogEntry, type Logger } from '../shared/log.js';
import { printable } from './print.js';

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

function formatForPeople({ level, message, fields: { remedy, ...fields } }: LogEntry): string {
  const details = Object.entries(fields).flatMap(([name, value]) => (value == null ? [] : `${name}=${value}`));
  const line = [level === 'info' ? message : `${level}: ${message}`, ...details].join(' ');
  return printable(line) + (remedy ? `\n  ${printable(String(remedy))}` : '');
}

/** Logs go to standard error. FANOUT_LOG_FORMAT=json makes them JSON Lines; FANOUT_LOG_LEVEL=debug shows more. */
export function createConsoleLogger(): Logger {
  const json = process.env.FANOUT_LOG_FORMAT === 'json';
  return createLogger((entry) => {
    // People get the runner's progress line and retry notices in place of an entry for every batch.
    const detail = entry.level === 'debug' || (!json && entry.fields.event === 'batch');
    if (!detail || process.env.FANOUT_LOG_LEVEL === 'debug')
      console.error(json ? formatJsonLine(entry) : formatForPeople(entry));
  });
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
