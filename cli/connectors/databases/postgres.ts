import { portableName } from '../../../shared/config/config.js';
import { allTablesOf, type Capture, type Database, doubleQuoted, literal, quoted } from '../database.js';
import { insertSignal, relationalProperties, SIGNAL_COLUMNS } from './relational.js';

const LONGEST_NAME = 63;

/** A slot's name takes small letters, digits and `_`. Any other character brings a hash, so no two names meet. */
function slotOf({ name }: Capture): string {
  const marked = name.replace('-', '_').replaceAll('-', '/');
  return portableName(marked, LONGEST_NAME).toLowerCase().replace('-', '_');
}

function unlessExists(query: string, statement: string): string {
  const body = `BEGIN IF NOT EXISTS (${query}) THEN ${statement}; END IF; END`;
  return `DO ${body.includes('$') ? literal(body) : `$$ ${body} $$`};`;
}

export const postgres: Database = {
  properties: (capture) => ({
    'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
    ...relationalProperties(capture, 5432),
    'database.dbname': capture.settings.database,
    'plugin.name': 'pgoutput',
    'slot.name': slotOf(capture),
    'publication.name': slotOf(capture),
    // Making a publication takes the tables' owner, which the connector's account should not be.
    'publication.autocreate.mode': 'disabled',
    'time.precision.mode': 'adaptive',
    'interval.handling.mode': 'string',
    'include.unknown.datatypes': 'true',
  }),

  prepare(capture) {
    const { settings, tables, signalTable } = capture;
    const { user = '', database } = settings;
    const role = quoted(user, '"');
    const slot = slotOf(capture);
    const publication = quoted(slot, '"');
    const all = allTablesOf(capture);
    const names = all.map(doubleQuoted).join(', ');
    const schemas = [...new Set(all.map(({ schema }) => quoted(schema, '"')))].join(', ');
    const signals = signalTable ? [doubleQuoted(signalTable)] : [];
    return [
      `-- Run in the database ${database}. The server needs wal_level = logical.`,
      `-- Then give a new role its password with psql's \\password ${role}`,
      unlessExists(`SELECT FROM pg_roles WHERE rolname = ${literal(user)}`, `CREATE ROLE ${role} LOGIN REPLICATION`),
      ...signals.flatMap((table) => [
        `CREATE TABLE IF NOT EXISTS ${table} ${SIGNAL_COLUMNS};`,
        `GRANT INSERT ON ${table} TO ${role};`,
      ]),
      `GRANT USAGE ON SCHEMA ${schemas} TO ${role};`,
      `GRANT SELECT ON ${names} TO ${role};`,
      ...tables
        .filter(({ wholeRows }) => wholeRows)
        .map((id) => `ALTER TABLE ${doubleQuoted(id)} REPLICA IDENTITY FULL;`),
      unlessExists(
        `SELECT FROM pg_publication WHERE pubname = ${literal(slot)}`,
        `CREATE PUBLICATION ${publication} WITH (publish_via_partition_root = true)`,
      ),
      `ALTER PUBLICATION ${publication} SET TABLE ${names};`,
    ];
  },

  signal: (table, type, data) =>
    insertSignal(doubleQuoted(table), 'gen_random_uuid()', [type, JSON.stringify(data)].map(literal)),
};

/** A slot that nothing reads keeps the log until the disk is full. */
export function dropSlot(slot: string, publication = slot): string[] {
  return [
    `SELECT pg_drop_replication_slot(${literal(slot)});`,
    `DROP PUBLICATION IF EXISTS ${quoted(publication, '"')};`,
  ];
}
