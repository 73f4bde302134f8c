import { isRow, mapRow, type Row, type Value } from '../../values/value.js';
import type { RowEvent } from '../events/event.js';
import { isRecordFault, malformed } from '../faults.js';
import { NONE, type TypedRow } from '../rows/row-reader.js';
import type { TableTypes } from '../rows/table-types.js';
import type { Message } from '../wire/message.js';
import type { Schema } from '../wire/schema.js';
import { type Connector, type Draft, lacksRow, operationOf } from './draft.js';
import { isPadded } from './padding.js';

/** The topic router adds this to the key. It is no column. */
const ROUTER_FIELD = '__dbz__physicalTableIdentifier';

export function readStructKey(types: TableTypes, { payload, schema }: Message): TypedRow | undefined {
  if (!isRow(payload)) return undefined;
  const key = types.read('key', payload, schema);
  if (!(ROUTER_FIELD in payload)) return key;
  return {
    values: mapRow(key.values, (value, name) => (name === ROUTER_FIELD ? undefined : value)),
    missing: key.missing,
    columns: key.columns.filter(({ name }) => name !== ROUTER_FIELD),
  };
}

function rowIn(wire: Value | undefined, member: string): Row | undefined {
  if (wire === null || wire === undefined) return undefined;
  if (isRow(wire)) return wire;
  throw malformed(`The event's "${member}" is not a row.`);
}

/** PostgreSQL, MySQL, MariaDB, SQL Server, Oracle, and any other connector that sends rows in the usual envelope. */
export class Relational implements Connector {
  constructor(private readonly types: TableTypes) {}

  readKey(key: Message, rowSchema?: Schema): TypedRow | undefined {
    if (rowSchema && !key.schema) this.types.withSchema('value', rowSchema);
    return readStructKey(this.types, key);
  }

  readEvent(event: RowEvent, key: Row | undefined, keyColumns: readonly string[] | undefined): Draft {
    const op = operationOf(event);
    if (op === 'truncate') return { op, before: null, after: null, missing: NONE, columns: NONE, allColumns: false };
    const { body, rowSchema } = event;
    const oldWire = rowIn(body.before, 'before');
    const newWire = op === 'delete' ? undefined : rowIn(body.after, 'after');
    if (!newWire && op !== 'delete') throw lacksRow(op);
    const identity = op === 'delete' && key ? Object.keys(key) : keyColumns;
    // An update has an old row only under REPLICA IDENTITY FULL: a changed key arrives as a delete and an insert.
    const real = op === 'delete' && oldWire && identity && this.onlyRealPart(event, oldWire, identity);
    const before = oldWire && this.readOld(real || oldWire, rowSchema, (key ?? newWire) !== undefined);
    const after = newWire && this.types.read('value', newWire, rowSchema);
    return {
      op,
      before: before && !real ? before.values : null,
      after: after?.values ?? null,
      missing: after?.missing ?? NONE,
      columns: (after ?? before)?.columns ?? NONE,
      allColumns: after !== undefined || (before !== undefined && rowSchema !== undefined),
      padded: real ? before?.values : undefined,
    };
  }

  /** A bad old value must not hold up the update that corrects it, or the delete that removes it. */
  private readOld(wire: Row, schema: Schema | undefined, isOptional: boolean): TypedRow | undefined {
    try {
      return this.types.read('value', wire, schema);
    } catch (error) {
      if (isOptional && isRecordFault(error)) return undefined;
      throw error;
    }
  }

  /** Undefined unless the old row is padded. Its made-up values need not even be of their type, so they become nulls. */
  private onlyRealPart({ layout, rowSchema }: RowEvent, before: Row, keyColumns: readonly string[]): Row | undefined {
    const { connector } = this.types;
    const mayPad = connector === 'postgresql' || (connector === '' && layout === 'flattened');
    if (!mayPad || !isPadded(before, keyColumns, rowSchema)) return undefined;
    return mapRow(before, (value, name) => (keyColumns.includes(name) ? value : null));
  }
}
