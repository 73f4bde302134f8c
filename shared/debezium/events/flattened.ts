import type { RecordHeader } from '../../record.js';
import { isRow, type MutableRow, mapRow, newRow, type Row, type Value } from '../../values/value.js';
import { tryParseJson } from '../wire/json.js';
import type { Schema } from '../wire/schema.js';
import type { RowEvent } from './event.js';
import { SOURCE_FIELDS } from './source.js';

const DEFAULT_ADDED_FIELD_PREFIX = '__';

const UNREAD_SOURCE_FIELDS = ['version', 'name', 'txId', 'xmin', 'server_id', 'gtid', 'thread', 'query'];
const UNREAD_FIELDS = [
  ...['ts_ms', 'ts_us', 'ts_ns', 'source_ts_ns'],
  ...['transaction_id', 'transaction_total_order', 'transaction_data_collection_order'],
];

/** What `add.fields` and `add.headers` can add, by name: `op`, a field of `source`, or null for what is not needed. */
function addedFields(prefix: string): Map<string, string | null> {
  const added = new Map<string, string | null>([[`${prefix}op`, 'op']]);
  for (const field of [...SOURCE_FIELDS, ...UNREAD_SOURCE_FIELDS]) {
    added.set(prefix + field, field).set(`${prefix}source_${field}`, field);
  }
  // Without `source_` in front, these are the connector's clock.
  for (const field of UNREAD_FIELDS) added.set(prefix + field, null);
  return added.set('__deleted', 'deleted');
}

function headerValue(bytes: Buffer): Value {
  const text = bytes.toString();
  const json = /^["{]/.test(text) ? tryParseJson(text) : undefined;
  return (isRow(json) ? json.payload : json) ?? text;
}

/** Reads what `ExtractNewRecordState` and `ExtractNewDocumentState` leave of an event. */
export class FlattenedEvents {
  private readonly added: ReadonlyMap<string, string | null>;
  private readonly addedHeaders: ReadonlyMap<string, string | null>;
  private readonly rowSchemas = new WeakMap<Schema, Schema>();

  constructor(prefix = DEFAULT_ADDED_FIELD_PREFIX) {
    this.added = addedFields(prefix);
    this.addedHeaders = new Map([...this.added].map(([name, field]) => [name.toLowerCase(), field]));
  }

  read(payload: Row, schema: Schema | undefined, headers: readonly RecordHeader[]): RowEvent {
    const facts = this.factsIn(headers);
    const row = mapRow(payload, (value, name) => {
      const field = this.added.get(name);
      if (field) facts[field] = value;
      return field === undefined ? value : undefined;
    });
    const { op: letter, deleted } = facts;
    // Without `op` an insert and an update look the same, and both replace the row.
    const op = deleted === 'true' || deleted === true ? 'd' : typeof letter === 'string' ? letter : 'u';
    return {
      layout: 'flattened',
      op,
      body: op === 'd' ? { before: row } : { after: row },
      source: SOURCE_FIELDS.some((field) => field in facts) ? facts : undefined,
      rowSchema: schema && this.withoutAdded(schema),
    };
  }

  private factsIn(headers: readonly RecordHeader[]): MutableRow {
    const facts = newRow();
    for (const { name, value } of headers) {
      const field = this.addedHeaders.get(name.toLowerCase());
      if (field && value) facts[field] = headerValue(value);
    }
    return facts;
  }

  private withoutAdded(schema: Schema): Schema {
    const rowSchema = this.rowSchemas.get(schema) ?? {
      ...schema,
      fields: schema.fields && new Map([...schema.fields].filter(([name]) => !this.added.has(name))),
    };
    this.rowSchemas.set(schema, rowSchema);
    return rowSchema;
  }
}
