import { allTablesOf, type Database, doubleQuoted, literal, quoted } from '../database.js';
import { insertSignal, relationalProperties, SIGNAL_COLUMNS, schemaHistoryProperties } from './relational.js';

const PRIVILEGES = [
  'CREATE SESSION, SET CONTAINER, LOGMINING, CREATE TABLE, CREATE SEQUENCE',
  'SELECT ANY TABLE, FLASHBACK ANY TABLE, LOCK ANY TABLE, SELECT ANY TRANSACTION',
  'SELECT_CATALOG_ROLE, EXECUTE_CATALOG_ROLE',
  'EXECUTE ON DBMS_LOGMNR',
  'EXECUTE ON DBMS_LOGMNR_D',
  ...'DATABASE LOG LOG_HISTORY LOGFILE LOGMNR_LOGS LOGMNR_CONTENTS LOGMNR_PARAMETERS ARCHIVED_LOG ARCHIVE_DEST_STATUS TRANSACTION MYSTAT STATNAME'
    .split(' ')
    .map((view) => `SELECT ON V_$${view}`),
];

const NAME_IN_USE = -955;
const LOGGING_EXISTS = -32_588;

/** Oracle reads an account's plain name in capitals, at sign-in as in SQL. */
function accountOf(name: string): string {
  return quoted(/^[a-z][\w$#]*$/i.test(name) ? name.toUpperCase() : name, '"');
}

function unlessDone(statement: string, errorCode: number): string {
  const otherwise = `EXCEPTION WHEN OTHERS THEN IF SQLCODE != ${errorCode} THEN RAISE; END IF;`;
  return `BEGIN EXECUTE IMMEDIATE ${literal(statement)}; ${otherwise} END;\n/`;
}

export const oracle: Database = {
  properties: (capture) => ({
    'connector.class': 'io.debezium.connector.oracle.OracleConnector',
    ...relationalProperties(capture, 1521),
    ...schemaHistoryProperties(capture),
    'database.dbname': capture.settings.database,
    'database.pdb.name': capture.settings.pluggableDatabase,
    'time.precision.mode': 'adaptive',
    'interval.handling.mode': 'string',
    // Without it, large objects arrive empty.
    'lob.enabled': 'true',
  }),

  prepare(capture) {
    const { user = '', pluggableDatabase } = capture.settings;
    const account = accountOf(user);
    const scope = pluggableDatabase ? ' CONTAINER=ALL' : '';
    const signals = capture.signalTable ? [doubleQuoted(capture.signalTable)] : [];
    return [
      '-- Run as SYSDBA. The database must be in ARCHIVELOG mode.',
      `-- First CREATE USER ${account} IDENTIFIED BY "..."${scope}; with a quota on its default tablespace.`,
      'SET DEFINE OFF',
      'ALTER DATABASE ADD SUPPLEMENTAL LOG DATA;',
      ...PRIVILEGES.map((privileges) => `GRANT ${privileges} TO ${account}${scope};`),
      ...(pluggableDatabase ? [`ALTER SESSION SET CONTAINER = ${accountOf(pluggableDatabase)};`] : []),
      ...signals.flatMap((table) => [
        unlessDone(`CREATE TABLE ${table} ${SIGNAL_COLUMNS}`, NAME_IN_USE),
        `GRANT INSERT ON ${table} TO ${account};`,
      ]),
      ...allTablesOf(capture).map((table) =>
        unlessDone(`ALTER TABLE ${doubleQuoted(table)} ADD SUPPLEMENTAL LOG DATA (ALL) COLUMNS`, LOGGING_EXISTS),
      ),
    ];
  },

  signal: (table, type, data) =>
    `${insertSignal(doubleQuoted(table), 'RAWTOHEX(SYS_GUID())', [type, JSON.stringify(data)].map(literal))}\nCOMMIT;`,

  qualifiers: ({ database, pluggableDatabase }) => [pluggableDatabase ?? database],
};
