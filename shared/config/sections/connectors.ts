import { z } from 'zod';
import type { Config, Source, Table } from '../config.js';
import { count, httpUrl, type Report, secret, text } from '../fields.js';

const DATABASES = ['postgres', 'mysql', 'mariadb', 'sqlserver', 'oracle', 'mongodb', 'cassandra'] as const;
const LONGEST_TOPIC = 249;

const identifier = text.regex(/^\P{Cc}+$/u, 'Take line breaks and other control characters out of the name.');

const connector = z.strictObject({
  type: z.enum(DATABASES).describe('The kind of database.'),
  host: text.optional().describe('The database server, as Kafka Connect reaches it.'),
  port: count.max(65_535).optional().describe("Default: the database's usual port."),
  connectionString: secret.optional().describe('MongoDB: in place of host and port.'),
  user: identifier.optional().describe('The account that Debezium signs in with.'),
  password: secret.optional().describe("The account's password, or a reference that Kafka Connect resolves."),
  database: identifier.describe('The database; for Cassandra the keyspace; for Oracle the container database.'),
  pluggableDatabase: identifier.optional().describe('Oracle: the pluggable database that holds the tables.'),
  schema: identifier.optional().describe('Of tables that name none. Default: public, dbo, or else the database.'),
  topicPrefix: z
    .string()
    .regex(/^[\w.-]+$/, 'Use ASCII letters, digits, _, - and . in a topic prefix.')
    .optional()
    .describe("Starts every topic name. Default: the source's name."),
  partitions: count.optional().describe("Of each topic that the connector creates. Default: the broker's setting."),
  signalTable: identifier.optional().describe('A table that the SQL creates, through which added tables are read.'),
  properties: z
    .record(text, z.union([z.string(), z.number(), z.boolean(), z.null()]))
    .default({})
    .describe('Debezium settings that replace the derived ones. null takes one out.'),
});

export const connectorSettings = {
  connect: z
    .strictObject({
      url: httpUrl.optional().describe("Kafka Connect's REST address."),
      username: text.optional().describe('For basic authentication.'),
      password: secret.optional().describe('Goes with username.'),
      brokers: text.optional().describe("Kafka as the connectors reach it. Default: the source's brokers."),
      folder: text.default('./connectors').describe("Where the files of Cassandra's connectors go."),
    })
    .refine(({ username, password }) => !username === !password, 'Give both username and password, or neither.')
    .prefault({})
    .describe('Where `fanout connectors` keeps the connectors.'),
};

export const connectorSourceSettings = {
  connector: connector.optional().describe('The database behind this source, for `fanout connectors`.'),
};

export const connectorTableSettings = {
  replicaIdentity: z
    .enum(['full', 'unchanged'])
    .optional()
    .describe("PostgreSQL: with full, the default, the connector's SQL makes every event hold the whole row."),
};

export type ConnectorSettings = z.output<typeof connector>;

export interface TableId {
  /** The schema, or the database or keyspace where there are no schemas. */
  readonly schema: string;
  readonly name: string;
}

function defaultSchemaOf({ type, schema, database }: ConnectorSettings): string {
  if (schema !== undefined) return schema;
  if (type === 'postgres') return 'public';
  return type === 'sqlserver' ? 'dbo' : database;
}

/** Reads `table` or `schema.table`. */
export function tableIdOf(settings: ConnectorSettings, written: string): TableId {
  const dot = written.indexOf('.');
  return { schema: dot < 0 ? defaultSchemaOf(settings) : written.slice(0, dot), name: written.slice(dot + 1) };
}

/** Debezium's own rule for what a topic name cannot hold. */
function topicSafe(name: string): string {
  return name.replace(/[^\w.-]/g, '_').slice(0, LONGEST_TOPIC);
}

export function topicPrefixOf(source: string, settings: ConnectorSettings): string {
  return settings.topicPrefix ?? topicSafe(source);
}

function topicStartOf(source: string, settings: ConnectorSettings): string {
  const prefix = topicPrefixOf(source, settings);
  return topicSafe(settings.type === 'sqlserver' ? `${prefix}.${settings.database}.` : `${prefix}.`);
}

/** The database's table behind a table of the config. */
export function capturedTableOf(source: string, settings: ConnectorSettings, table: Table): TableId {
  if (table.sourceTable) return tableIdOf(settings, table.sourceTable);
  const byName = { schema: defaultSchemaOf(settings), name: table.name };
  const start = topicStartOf(source, settings);
  // A topic cannot spell every name, so the table's own name wins where it fits.
  if (!table.topic?.startsWith(start) || table.topic === topicOf(source, settings, byName)) return byName;
  const rest = table.topic.slice(start.length);
  return rest.includes('.') ? tableIdOf(settings, rest) : byName;
}

function topicOf(source: string, settings: ConnectorSettings, { schema, name }: TableId): string {
  return topicSafe(`${topicStartOf(source, settings)}${schema}.${name}`);
}

/** The topic that the source's connector writes a table to. Undefined when the source has no connector. */
export function derivedTopic(sources: ReadonlyMap<string, Source>, table: Table): string | undefined {
  const settings = table.source === undefined ? undefined : sources.get(table.source)?.connector;
  if (table.source === undefined || !settings) return undefined;
  return topicOf(table.source, settings, capturedTableOf(table.source, settings, table));
}

function neededKeys({ type, connectionString }: ConnectorSettings): (keyof ConnectorSettings)[] {
  if (type === 'cassandra') return [];
  if (type === 'mongodb') return connectionString ? [] : ['host'];
  return type === 'oracle' ? ['host', 'user', 'schema'] : ['host', 'user'];
}

function unusedKeys({ type }: ConnectorSettings): (keyof ConnectorSettings)[] {
  const keys: (keyof ConnectorSettings)[] = [];
  if (type !== 'mongodb') keys.push('connectionString');
  if (type !== 'oracle') keys.push('pluggableDatabase');
  if (type === 'cassandra') keys.push('host', 'port', 'user', 'password', 'partitions', 'signalTable');
  return keys;
}

function checkTopics(config: Config, source: string, settings: ConnectorSettings, report: Report): void {
  const routed = Object.keys(settings.properties).some((key) => /^(transforms$|topic\.(naming|delimiter))/.test(key));
  const tableOfTopic = new Map<string, string>();
  for (const table of config.tables.values()) {
    if (table.source !== source || routed) continue;
    const id = capturedTableOf(source, settings, table);
    const topic = topicOf(source, settings, id);
    const path = ['tables', table.name];
    if (table.topic !== undefined && table.topic !== topic) {
      const remedy = 'Take topic out, or set sourceTable or the topicPrefix of the connector.';
      report([...path, 'topic'], `The connector writes this table to ${topic}. ${remedy}`);
    }
    const identity = JSON.stringify(id);
    if ((tableOfTopic.get(topic) ?? identity) !== identity) {
      report(path, `Debezium would write this table and another to ${topic}. Give one of them a source of its own.`);
    }
    tableOfTopic.set(topic, identity);
  }
}

export function checkConnectors(config: Config, report: Report): void {
  for (const [source, { connector: settings, kafka, eventHubs }] of config.sources) {
    if (!settings) continue;
    const path = ['sources', source, 'connector'];
    if (!kafka && !eventHubs) report(path, 'A connector writes to Kafka. Give this source kafka or eventHubs.');
    for (const key of neededKeys(settings).filter((key) => settings[key] === undefined)) {
      report([...path, key], `A connector of type ${settings.type} needs ${key}. Add it.`);
    }
    for (const key of unusedKeys(settings).filter((key) => settings[key] !== undefined)) {
      report([...path, key], `A connector of type ${settings.type} has no use for ${key}. Take it out.`);
    }
    checkTopics(config, source, settings, report);
  }
}
