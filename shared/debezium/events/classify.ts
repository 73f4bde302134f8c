import { isRow, type Row } from '../../values/value.js';
import { hasOnly } from '../wire/json.js';
import type { Schema } from '../wire/schema.js';
import type { Layout, SkipReason } from './event.js';
import { SOURCE_FIELDS } from './source.js';

const ENVELOPE_MEMBERS = new Set([
  ...['before', 'after', 'source', 'op', 'ts_ms', 'ts_us', 'ts_ns', 'transaction'],
  ...['message', 'updateDescription', 'patch', 'filter'],
]);
const TRANSACTION_MEMBERS = new Set(['status', 'id', 'event_count', 'data_collections', 'ts_ms', 'ts_us', 'ts_ns']);

/** A flattened row may have a column called `source` that holds an object, such as a point, but not one like this. */
function hasSource({ source }: Row): boolean {
  return isRow(source) && SOURCE_FIELDS.some((field) => field in source);
}

function isEnvelope(payload: Row): boolean {
  const { op, before, after } = payload;
  if (hasSource(payload) && (op !== undefined || after !== undefined || before !== undefined)) return true;
  if (op === undefined && !isRow(before) && !isRow(after)) return false;
  return Object.keys(payload).every((name) => ENVELOPE_MEMBERS.has(name));
}

function isTransactionMarker(payload: Row): boolean {
  return (
    (payload.status === 'BEGIN' || payload.status === 'END') &&
    ('event_count' in payload || 'data_collections' in payload) &&
    Object.keys(payload).every((name) => TRANSACTION_MEMBERS.has(name))
  );
}

function byName(name: string): Layout | SkipReason | undefined {
  if (name.endsWith('.Envelope')) return 'envelope';
  if (name.endsWith('.Value')) return 'flattened';
  if (!name.startsWith('io.debezium.')) return undefined;
  if (name.endsWith('.Heartbeat')) return 'heartbeat';
  if (name.endsWith('.TransactionMetadataValue')) return 'transaction';
  return name.endsWith('.SchemaChangeValue') ? 'schema-change' : undefined;
}

/**
 * What a value is, by its schema's name or else by its shape. `heartbeat?` is a value with nothing but `ts_ms`, which
 * a row could be too.
 */
export function classify(payload: Row, schema: Schema | undefined): Layout | SkipReason | 'heartbeat?' {
  const named = schema?.name === undefined ? undefined : byName(schema.name);
  // A transform can flatten a value and leave its schema's name, or the other way round.
  if (named && named !== 'envelope' && !(named === 'flattened' && hasSource(payload) && 'op' in payload)) return named;
  if (isEnvelope(payload)) return 'envelope';
  if (typeof payload.specversion === 'string' && ('data' in payload || 'data_base64' in payload)) return 'cloudevents';
  if (isRow(payload.source) && ('ddl' in payload || 'tableChanges' in payload)) return 'schema-change';
  if (isTransactionMarker(payload)) return 'transaction';
  if (hasOnly(payload, 'ts_ms')) return 'heartbeat?';
  return named && 'op' in payload ? named : 'flattened';
}
