import type { Config, Source, Table } from '../../shared/config/config.js';
import {
  type ConnectorSettings,
  capturedTableOf,
  type TableId,
  tableIdOf,
  topicPrefixOf,
} from '../../shared/config/sections/connectors.js';
import { FanoutError } from '../../shared/errors.js';
import { type Capture, type CapturedTable, type Database, type Properties, withPrefix } from './database.js';
import { mariadb, mysql } from './databases/binlog.js';
import { cassandra } from './databases/cassandra.js';
import { mongodb } from './databases/mongodb.js';
import { oracle } from './databases/oracle.js';
import { postgres } from './databases/postgres.js';
import { sqlserver } from './databases/sqlserver.js';
import { kafkaClientProperties } from './kafka-client-properties.js';

/** The property that marks a connector as one deployment's. No connector without it is ever changed. */
export const OWNER = 'fanout.owner';

export const DATABASES: Readonly<Record<ConnectorSettings['type'], Database>> = {
  postgres,
  mysql,
  mariadb,
  sqlserver,
  oracle,
  mongodb,
  cassandra,
};

/** Where a connector lives: in Kafka Connect, or in a file for a process of its own. */
export type Place = 'connect' | 'file';

export interface Connector extends Capture {
  readonly source: string;
  readonly place: Place;
  /** The topic of each table, by the config's name for it. */
  readonly topics: Readonly<Record<string, string | undefined>>;
  readonly properties: Properties;
  /** Properties that hold a value from the environment, which may be a secret under any name. */
  readonly fromEnvironment: readonly string[];
}

function converter(part: 'key' | 'value'): Properties {
  return {
    [`${part}.converter`]: 'org.apache.kafka.connect.json.JsonConverter',
    // By default a null in a column that has a default arrives as that default.
    ...withPrefix(`${part}.converter.`, { 'schemas.enable': 'true', 'replace.null.with.default': 'false' }),
  };
}

/** The name by which signals know a table. */
export function signalNameOf(settings: ConnectorSettings, { schema, name }: TableId): string[] {
  return [...(DATABASES[settings.type].qualifiers?.(settings) ?? []), schema, name];
}

function connectProperties({ name, settings, signalTable }: Capture): Record<string, string | undefined> {
  return {
    name,
    'tasks.max': '1',
    'errors.tolerance': 'none',
    'tombstones.on.delete': 'true',
    // By default truncates are left out.
    'skipped.operations': 'none',
    // Moves the stored position on while the captured tables are quiet, so that the database can drop old logs.
    'heartbeat.interval.ms': '10000',
    'signal.data.collection': signalTable && signalNameOf(settings, signalTable).join('.'),
    'topic.creation.default.partitions': String(settings.partitions ?? -1),
    'topic.creation.default.replication.factor': '-1',
  };
}

/** Several tables of the config may read one of the database. It then sends what any of them needs. */
function capturedTables(source: string, settings: ConnectorSettings, tables: readonly Table[]): CapturedTable[] {
  const captured = new Map<string, CapturedTable>();
  for (const table of tables) {
    const id = capturedTableOf(source, settings, table);
    const other = captured.get(JSON.stringify(id));
    const exclude = table.exclude.filter((column) => other?.exclude.includes(column) ?? true);
    const key = !other || String(other.key) === String(table.key) ? table.key : undefined;
    const wholeRows = table.replicaIdentity !== 'unchanged' || other?.wholeRows === true;
    captured.set(JSON.stringify(id), { ...id, key, exclude, wholeRows });
  }
  // Sorted, so that moving a table in the config restarts no connector.
  return [...captured].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, table]) => table);
}

function propertiesOf(capture: Capture, place: Place, owner: string): Properties {
  const merged = {
    'topic.prefix': capture.topicPrefix,
    ...converter('key'),
    ...converter('value'),
    ...(place === 'connect' && connectProperties(capture)),
    ...DATABASES[capture.settings.type].properties(capture),
    ...capture.settings.properties,
    [OWNER]: owner,
  };
  const given = Object.entries(merged).flatMap(([key, value]) =>
    value == null ? [] : [[key, String(value)] as const],
  );
  return Object.fromEntries(given.sort(([a], [b]) => (a < b ? -1 : 1)));
}

async function connectorOf(
  config: Config,
  name: string,
  source: Source,
  settings: ConnectorSettings,
): Promise<Connector> {
  const tables = [...config.tables.values()].filter((table) => table.source === name);
  if (tables.length === 0) {
    // Debezium would read an empty list as every table of the database.
    throw new FanoutError('config', `The source ${name} has a connector, but no table reads from it.`, {
      remedy: `Add a table with source: ${name}, or take the connector out.`,
    });
  }
  const capture: Capture = {
    name: `${config.consumerGroupPrefix}-${name}`,
    settings,
    topicPrefix: topicPrefixOf(name, settings),
    tables: capturedTables(name, settings, tables),
    signalTable: settings.signalTable ? tableIdOf(settings, settings.signalTable) : undefined,
    kafkaClient: await kafkaClientProperties(config, source),
  };
  const place = settings.type === 'cassandra' ? 'file' : 'connect';
  return {
    ...capture,
    source: name,
    place,
    topics: Object.fromEntries(tables.map((table) => [table.name, table.topic])),
    properties: propertiesOf(capture, place, config.consumerGroupPrefix),
    fromEnvironment: Object.keys(settings.properties).filter((key) =>
      config.references.has(`sources.${name}.connector.properties.${key}`),
    ),
  };
}

/** One connector for each source that describes its database. */
export function deriveConnectors(config: Config): Promise<Connector[]> {
  const sources = [...config.sources];
  return Promise.all(
    sources.flatMap(([name, source]) => (source.connector ? connectorOf(config, name, source, source.connector) : [])),
  );
}
