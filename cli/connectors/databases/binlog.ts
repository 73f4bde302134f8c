import { createHash } from 'node:crypto';
import type { TableId } from '../../../shared/config/sections/connectors.js';
import { allTablesOf, type Database, listOf, literal, patternOf, quoted } from '../database.js';
import { insertSignal, relationalProperties, SIGNAL_COLUMNS, schemaHistoryProperties } from './relational.js';

/** The upper half of the range, far from the small numbers that people give their replicas. */
function serverIdOf(name: string): string {
  return String(2 ** 31 + (createHash('sha256').update(name).digest().readUInt32BE() >>> 2));
}

function backquoted({ schema, name }: TableId): string {
  return `${quoted(schema, '`')}.${quoted(name, '`')}`;
}

/** MySQL and MariaDB have a connector each, with the same settings. */
function binlogDatabase(connectorClass: string): Database {
  return {
    properties: (capture) => ({
      'connector.class': connectorClass,
      ...relationalProperties(capture, 3306),
      ...schemaHistoryProperties(capture),
      'database.server.id': serverIdOf(capture.name),
      'database.include.list': listOf([...new Set(allTablesOf(capture).map(({ schema }) => patternOf(schema)))]),
      'time.precision.mode': 'adaptive_time_microseconds',
      'bigint.unsigned.handling.mode': 'precise',
      // It would move the years 1 to 99 into the last two centuries.
      'enable.time.adjuster': 'false',
    }),

    prepare({ settings, signalTable }) {
      const account = `${quoted(settings.user ?? '', '`')}@\`%\``;
      const signals = signalTable ? [backquoted(signalTable)] : [];
      return [
        '-- The server needs log_bin, binlog_format = ROW and binlog_row_image = FULL.',
        `-- Then open a new account with ALTER USER ${account} IDENTIFIED BY '...' ACCOUNT UNLOCK;`,
        `CREATE USER IF NOT EXISTS ${account} ACCOUNT LOCK;`,
        `GRANT SELECT, RELOAD, SHOW DATABASES, LOCK TABLES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${account};`,
        ...signals.flatMap((table) => [
          `CREATE TABLE IF NOT EXISTS ${table} ${SIGNAL_COLUMNS};`,
          `GRANT INSERT ON ${table} TO ${account};`,
        ]),
      ];
    },

    signal(table, type, data) {
      const values = [type, JSON.stringify(data)].map((text) => literal(text.replaceAll('\\', '\\\\')));
      return insertSignal(backquoted(table), 'UUID()', values);
    },
  };
}

export const mysql = binlogDatabase('io.debezium.connector.mysql.MySqlConnector');
export const mariadb = binlogDatabase('io.debezium.connector.mariadb.MariaDbConnector');
