import type { SourcePosition } from '../../change.js';
import { LONGEST_INTEGER, valueOfDigits } from '../../values/json.js';
import { type Integer, type Row, toInteger, type Value } from '../../values/value.js';
import { isInteger } from '../types/scalars.js';

type Order = SourcePosition['order'];

const UNKNOWN: Order = [];
const SEQUENCE = /^\[\s*(?:"(-?\d+)"|null)\s*,\s*(?:"(-?\d+)"|null)\s*\]$/;
// As milliseconds this is the year 5138. Cassandra's documentation shows microseconds under that name.
const LARGEST_MILLIS = 1e14;

/** CloudEvents, headers and Oracle write numbers as text. Negative ones are dummies. */
function count(wire: Value | undefined): Integer | null {
  if (isInteger(wire)) return wire < 0 ? null : wire;
  if (typeof wire !== 'string' || wire.length > LONGEST_INTEGER) return null;
  const number = valueOfDigits(wire);
  if (Number.isNaN(number)) return null;
  return number <= Number.MAX_SAFE_INTEGER ? number : BigInt(wire);
}

function hexadecimal(wire: Value | undefined): Integer | null {
  const digits = typeof wire === 'string' ? wire.replace(/^\s*0x|[:.\s]/g, '') : '';
  return /^[\da-f]{1,80}$/i.test(digits) ? toInteger(BigInt(`0x${digits}`)) : null;
}

function postgresOrder({ sequence, lsn }: Row): Order {
  const parts = typeof sequence === 'string' ? SEQUENCE.exec(sequence) : null;
  const position = count(lsn) ?? count(parts?.[2]);
  return position === null ? UNKNOWN : [count(parts?.[1]), position];
}

function binlogOrder({ file, pos, row }: Row): Order {
  const number = typeof file === 'string' ? count(file.slice(file.lastIndexOf('.') + 1)) : null;
  return number === null ? UNKNOWN : [number, count(pos), count(row)];
}

function sqlServerOrder(source: Row): Order {
  const commit = hexadecimal(source.commit_lsn);
  return commit === null ? UNKNOWN : [commit, hexadecimal(source.change_lsn), count(source.event_serial_no)];
}

function oracleOrder(source: Row): Order {
  const streamed = hexadecimal(source.lcr_position);
  if (streamed !== null) return [streamed];
  const [commit, scn] = [count(source.commit_scn) || null, count(source.scn) || null];
  return (commit ?? scn) === null ? UNKNOWN : [commit, count(source.txSeq), scn, hexadecimal(source.rs_id)];
}

const ORDERS: ReadonlyMap<string, (source: Row) => Order> = new Map([
  ['postgresql', postgresOrder],
  ['mysql', binlogOrder],
  ['mariadb', binlogOrder],
  ['sqlserver', sqlServerOrder],
  ['oracle', oracleOrder],
  ['mongodb', (source) => [count(source.ts_ms), count(source.ord)]],
]);

/** A field that only one connector has, for a flattened record that was given some fields but not `connector`. */
const TELLING_FIELDS = Object.entries({
  keyspace: 'cassandra',
  collection: 'mongodb',
  lsn: 'postgresql',
  commit_lsn: 'sqlserver',
  scn: 'oracle',
  file: 'mysql',
});

/** Every field of `source` that anything here reads. */
export const SOURCE_FIELDS: readonly string[] = [
  ...['connector', 'snapshot', 'table', 'collection', 'db', 'schema', 'keyspace', 'ts_ms', 'ts_us'],
  ...['sequence', 'lsn', 'file', 'pos', 'row', 'commit_lsn', 'change_lsn', 'event_serial_no'],
  ...['lcr_position', 'commit_scn', 'scn', 'txSeq', 'rs_id', 'ord'],
];

/** Empty when nothing tells. */
export function connectorOf(source: Row | undefined): string {
  if (!source) return '';
  const { connector } = source;
  if (typeof connector === 'string') return connector === 'dse' ? 'cassandra' : connector;
  return TELLING_FIELDS.find(([field]) => field in source)?.[1] ?? '';
}

function timeOf(source: Row): Integer | null {
  const micros = count(source.ts_us);
  if (micros) return micros;
  const millis = count(source.ts_ms);
  if (!millis) return null;
  if (millis > LARGEST_MILLIS) return millis;
  return Number.isSafeInteger(Number(millis) * 1000) ? Number(millis) * 1000 : BigInt(millis) * 1000n;
}

export function positionOf(source: Row | undefined, connector: string): SourcePosition | null {
  return source ? { connector, order: ORDERS.get(connector)?.(source) ?? UNKNOWN, time: timeOf(source) } : null;
}

export function tableOf(source: Row | undefined): string | undefined {
  const name = source?.table ?? source?.collection;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** Whether `name` is the event's table, alone or after its schema, database or keyspace. */
export function isTableNamed(source: Row, name: string): boolean {
  const table = tableOf(source);
  const spaces = [source.schema, source.db, source.keyspace];
  return name === table || spaces.some((space) => typeof space === 'string' && name === `${space}.${table}`);
}

export function isSnapshot(source: Row | undefined): boolean {
  const flag = source?.snapshot;
  return flag === true || (typeof flag === 'string' && flag !== 'false');
}
