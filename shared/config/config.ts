import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import type { z } from 'zod';
import type { SinkName } from '../sink.js';
import type { configSchema, sourceSchema, tableSchema } from './schema.js';

export type Source = z.output<typeof sourceSchema>;

export interface Table extends z.output<typeof tableSchema> {
  readonly name: string;
}

export interface Config extends Omit<z.output<typeof configSchema>, 'tables'> {
  /** A run without a config file adds each table it finds. */
  readonly tables: Map<string, Table>;
  /** Undefined when there is no config file. */
  readonly file: string | undefined;
  /** What relative paths start from. */
  readonly directory: string;
  /** Each value that reads the environment, as written, by its dotted path: `sites.a.secret` to `${A_SECRET}`. */
  readonly references: ReadonlyMap<string, string>;
}

export function resolvePath(config: Config, path: string): string {
  return resolve(config.directory, path);
}

export function sourceOf(config: Config, table: Table): Source | undefined {
  return table.source === undefined ? undefined : config.sources.get(table.source);
}

/** A name that Azure and Kafka accept. One that had to be changed ends in a hash, so that two never collide. */
export function portableName(name: string, maxLength: number): string {
  if (name.length <= maxLength && /^[a-z][a-z0-9_-]*[a-z0-9]$/.test(name)) return name;
  const hash = createHash('sha256').update(name).digest('hex').slice(0, 8);
  return `${name.replace(/[^A-Za-z0-9_-]/g, '_').slice(0, maxLength - hash.length - 1)}-${hash}`;
}

const EVENT_HUBS_GROUP_LENGTH = 50;

/** Functions and `fanout run` use the same groups, so either can take over from the other. */
export function consumerGroup(config: Config, sink: SinkName, table: Table): string {
  return portableName(`${config.consumerGroupPrefix}-${sink}-${table.name}`, EVENT_HUBS_GROUP_LENGTH);
}
