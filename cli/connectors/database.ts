import type { ConnectorSettings, TableId } from '../../shared/config/sections/connectors.js';

export type Properties = Readonly<Record<string, string>>;

export interface CapturedTable extends TableId {
  /** Set only where the config names the key. */
  readonly key: readonly string[] | undefined;
  /** Columns that no sink gets, and that so need not leave the database. */
  readonly exclude: readonly string[];
  /** Whether the database is to log the whole old row of each change. */
  readonly wholeRows: boolean;
}

/** All that the config says about one connector. */
export interface Capture {
  readonly name: string;
  readonly settings: ConnectorSettings;
  readonly topicPrefix: string;
  readonly tables: readonly CapturedTable[];
  readonly signalTable: TableId | undefined;
  /** How a Kafka client inside the connector reaches the brokers. */
  readonly kafkaClient: Properties;
}

/** What differs between Debezium's connectors. */
export interface Database {
  /** Undefined values are left out. */
  properties(capture: Capture): Readonly<Record<string, string | undefined>>;
  /** Statements for an administrator. They hold no password, and running them again does no harm. */
  prepare(capture: Capture): string[];
  /** The statement that sends a signal through the signal table. */
  signal?(signalTable: TableId, type: string, data: object): string;
  /** How a snapshot signal spells a table, where that is not `schema.table`. */
  qualifiers?(settings: ConnectorSettings): string[];
}

/** A Java pattern for exactly this name. Debezium splits its lists at commas, colons and semicolons, and trims. */
export function patternOf(...parts: readonly string[]): string {
  return parts
    .join('.')
    .replace(/[\\^$.|?*+()[\]{}]/g, '\\$&')
    .replace(/[,:; ]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`);
}

export function listOf(items: readonly string[], separator = ','): string | undefined {
  return items.length > 0 ? items.join(separator) : undefined;
}

export function quoted(text: string, open: string, close = open): string {
  return open + text.replaceAll(close, close + close) + close;
}

export function literal(text: string): string {
  return quoted(text, "'");
}

/** `"schema"."table"`, as standard SQL and CQL write it. */
export function doubleQuoted({ schema, name }: TableId): string {
  return `${quoted(schema, '"')}.${quoted(name, '"')}`;
}

/** The captured tables and the signal table. */
export function allTablesOf({ tables, signalTable }: Capture): TableId[] {
  return signalTable ? [...tables, signalTable] : [...tables];
}

export function withPrefix(prefix: string, properties: Properties): Properties {
  return Object.fromEntries(Object.entries(properties).map(([key, value]) => [prefix + key, value]));
}

/** For a store that takes plain dotted names in `field.exclude.list`. The sinks drop what that cannot spell. */
export function excludedFields({ tables }: Capture): string | undefined {
  const fields = tables.flatMap(({ schema, name, exclude }) => exclude.map((field) => [schema, name, field]));
  return listOf(fields.filter((parts) => !/[.,*\s]/.test(parts.join(''))).map((parts) => parts.join('.')));
}
