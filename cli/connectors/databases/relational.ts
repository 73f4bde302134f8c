import { allTablesOf, type Capture, listOf, type Properties, patternOf, withPrefix } from '../database.js';

export const SIGNAL_COLUMNS = '(id VARCHAR(64) PRIMARY KEY, type VARCHAR(32) NOT NULL, data VARCHAR(4000))';

/** What the five SQL connectors share. */
export function relationalProperties(capture: Capture, usualPort: number): Record<string, string | undefined> {
  const { settings, tables } = capture;
  const keys = tables.flatMap(({ schema, name, key }) =>
    key ? `${patternOf(schema, name)}:${key.map((column) => patternOf(column)).join(',')}` : [],
  );
  return {
    'database.hostname': settings.host,
    'database.port': String(settings.port ?? usualPort),
    'database.user': settings.user,
    'database.password': settings.password,
    'table.include.list': listOf(allTablesOf(capture).map(({ schema, name }) => patternOf(schema, name))),
    'column.exclude.list': listOf(
      tables.flatMap(({ schema, name, exclude }) => exclude.map((column) => patternOf(schema, name, column))),
    ),
    // Changes to one row stay in order only if Kafka partitions them by the key that the sinks use.
    'message.key.columns': listOf(keys, ';'),
    'decimal.handling.mode': 'precise',
    'binary.handling.mode': 'bytes',
    // By default a value that cannot be converted becomes null.
    'event.converting.failure.handling.mode': 'fail',
  };
}

/** Connectors that read DDL from the log keep it in a topic, through Kafka clients of their own. */
export function schemaHistoryProperties({ topicPrefix, kafkaClient }: Capture): Properties {
  const { 'bootstrap.servers': brokers = '', ...security } = kafkaClient;
  return {
    'include.schema.changes': 'false',
    'schema.history.internal.kafka.topic': `${topicPrefix}.schema-history`,
    'schema.history.internal.kafka.bootstrap.servers': brokers,
    ...withPrefix('schema.history.internal.producer.', security),
    ...withPrefix('schema.history.internal.consumer.', security),
  };
}

/** `newId` is the dialect's expression for a fresh id; `values` are quoted already. */
export function insertSignal(table: string, newId: string, values: readonly string[]): string {
  return `INSERT INTO ${table} (id, type, data) VALUES (${[newId, ...values].join(', ')});`;
}
