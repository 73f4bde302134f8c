import { type Database, doubleQuoted, excludedFields, withPrefix } from '../database.js';

/** This connector is a process of its own on each node. It captures every table that has `cdc` on. */
export const cassandra: Database = {
  properties: (capture) => ({
    'connector.name': capture.name,
    'cassandra.config': '/etc/cassandra/cassandra.yaml',
    'cassandra.driver.config.file': '/etc/debezium/application.conf',
    'commit.log.relocation.dir': '/var/lib/debezium/relocation',
    'offset.backing.store.dir': '/var/lib/debezium/offsets',
    // Otherwise a change waits until its commit log segment is full.
    'commit.log.real.time.processing.enabled': 'true',
    'field.exclude.list': excludedFields(capture),
    'decimal.handling.mode': 'precise',
    'varint.handling.mode': 'precise',
    // Replicas repeat changes in any order, and a tombstone has no write time by which to place it.
    'tombstones.on.delete': 'false',
    ...withPrefix('kafka.producer.', capture.kafkaClient),
  }),

  prepare: ({ tables }) => [
    '-- Every node needs cdc_enabled: true in cassandra.yaml.',
    ...tables.map((table) => `ALTER TABLE ${doubleQuoted(table)} WITH cdc = true;`),
  ],
};
