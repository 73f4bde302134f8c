import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { classify, FanoutError } from '../errors.js';
import { checkConfig } from './check.js';
import type { Config, Table } from './config.js';
import { ConfigDocument, type Environment } from './document.js';
import { explainIssue } from './explain.js';
import { configSchema, tableSchema } from './schema.js';
import { derivedTopic } from './sections/connectors.js';

const DEFAULT_FILE = 'fanout.yaml';
// A config is parsed once, so generating code for its schema would only slow a cold start.
const PARSING = { reportInput: true, jitless: true };

export interface LoadOptions {
  /** By default `fanout.yaml` in the current folder, if there is one. */
  readonly file?: string;
  /** Replaces the config's `storage`. A folder is relative to the current one. */
  readonly storage?: string;
  readonly env?: Environment;
}

/** A table that no config describes goes to the lake. `settings` are table keys as a config would give them. */
export function defaultTable(name: string, settings: Readonly<Record<string, unknown>> = {}): Table {
  return { name, ...tableSchema.parse({ lake: {}, ...settings }) };
}

export async function readConfigText(file: string): Promise<string> {
  try {
    const bytes = await readFile(file);
    // Windows PowerShell redirects output as UTF-16.
    return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
  } catch (cause) {
    const remedy = 'Check the path, or write a config with `fanout init`.';
    throw new FanoutError('config', `Cannot read the config ${file}: ${classify(cause).message}`, { remedy, cause });
  }
}

export async function loadConfig(options: LoadOptions = {}): Promise<Config> {
  const file = options.file ?? (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
  return parseConfig(file === undefined ? '' : await readConfigText(file), { ...options, file });
}

function storageOption(written: string): string {
  const storage = /^[a-z][\w+-]+:\/\//i.test(written) ? written : resolve(written);
  const remedy = configSchema.shape.storage.safeParse(storage, PARSING).error?.issues[0]?.message;
  if (remedy) throw new FanoutError('usage', '--storage names no location that can be used.', { remedy });
  return storage;
}

/** Throws one error that lists every fault with its file, line, key and remedy. */
export async function parseConfig(yaml: string, { file, storage, env = process.env }: LoadOptions): Promise<Config> {
  const document = new ConfigDocument(yaml, file ?? DEFAULT_FILE);
  if (storage !== undefined) document.override('storage', storageOption(storage));
  document.readEnvironment(env);

  let parsed = configSchema.safeParse(document.data, PARSING);
  if (parsed.error && document.adaptTo(parsed.error.issues)) {
    parsed = configSchema.safeParse(document.data, PARSING);
  }
  if (parsed.error) {
    for (const issue of parsed.error.issues) explainIssue(issue, document.report);
    throw document.error();
  }

  const { sources, tables } = parsed.data;
  const onlySource = sources.size === 1 ? [...sources.keys()][0] : undefined;
  const completed = (table: Table): Table => ({ ...table, topic: table.topic ?? derivedTopic(sources, table) });
  const config: Config = {
    ...parsed.data,
    tables: new Map(
      [...tables].map(([name, table]) => [name, completed({ ...table, name, source: table.source ?? onlySource })]),
    ),
    file,
    directory: resolve(dirname(file ?? DEFAULT_FILE)),
    references: document.references,
  };
  await checkConfig(config, document.report);
  document.throwIfFaulty();
  return config;
}
