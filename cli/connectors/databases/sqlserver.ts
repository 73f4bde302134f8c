import type { TableId } from '../../../shared/config/sections/connectors.js';
import { allTablesOf, type Database, literal, quoted } from '../database.js';
import { insertSignal, relationalProperties, SIGNAL_COLUMNS, schemaHistoryProperties } from './relational.js';

const bracketed = (name: string): string => quoted(name, '[', ']');
const unicode = (text: string): string => `N${literal(text)}`;
const tableOf = ({ schema, name }: TableId): string => `${bracketed(schema)}.${bracketed(name)}`;

function enableCapture(table: TableId): string {
  const source = `@source_schema = ${unicode(table.schema)}, @source_name = ${unicode(table.name)}`;
  return [
    `IF NOT EXISTS (SELECT 1 FROM cdc.change_tables WHERE source_object_id = OBJECT_ID(${unicode(tableOf(table))}))`,
    `  EXEC sys.sp_cdc_enable_table ${source}, @role_name = NULL, @supports_net_changes = 0;`,
  ].join('\n');
}

export const sqlserver: Database = {
  properties: (capture) => ({
    'connector.class': 'io.debezium.connector.sqlserver.SqlServerConnector',
    ...relationalProperties(capture, 1433),
    ...schemaHistoryProperties(capture),
    'database.names': capture.settings.database,
    'time.precision.mode': 'adaptive',
  }),

  prepare(capture) {
    const { user = '', database } = capture.settings;
    const login = bracketed(user);
    const signals = capture.signalTable ? [tableOf(capture.signalTable)] : [];
    return [
      `-- SQL Server Agent must be running. First CREATE LOGIN ${login} WITH PASSWORD = '...';`,
      `USE ${bracketed(database)};`,
      'IF (SELECT is_cdc_enabled FROM sys.databases WHERE name = DB_NAME()) = 0 EXEC sys.sp_cdc_enable_db;',
      'GO',
      `IF USER_ID(${unicode(user)}) IS NULL CREATE USER ${login} FOR LOGIN ${login};`,
      `ALTER ROLE db_datareader ADD MEMBER ${login};`,
      `GRANT VIEW DATABASE STATE TO ${login};`,
      ...signals.flatMap((table) => [
        `IF OBJECT_ID(${unicode(table)}) IS NULL CREATE TABLE ${table} ${SIGNAL_COLUMNS};`,
        `GRANT INSERT ON ${table} TO ${login};`,
      ]),
      ...allTablesOf(capture).map(enableCapture),
      'GO',
    ];
  },

  signal: (table, type, data) => insertSignal(tableOf(table), 'NEWID()', [type, JSON.stringify(data)].map(unicode)),

  qualifiers: ({ database }) => [database],
};
