import type { KeyRange, RangeBound } from '../../change.js';
import type { Column } from '../../values/column-type.js';
import { type Integer, isList, isRow, mapRow, newRow, type Row, type Value } from '../../values/value.js';
import type { RowEvent } from '../events/event.js';
import { positionOf } from '../events/source.js';
import { inColumn, malformed } from '../faults.js';
import { NONE, type TypedRow } from '../rows/row-reader.js';
import type { TableTypes } from '../rows/table-types.js';
import { isInteger } from '../types/scalars.js';
import type { Message } from '../wire/message.js';
import type { Schema } from '../wire/schema.js';
import { boundValue } from './cassandra-bounds.js';
import { type Connector, type Draft, lacksRow, operationOf } from './draft.js';
import { readStructKey } from './relational.js';

const RANGE_MEMBERS = new Set(['_range_start', '_range_end', '.range_start', '.range_end']);

function cellValue(cell: Value, column: string): Value | undefined {
  if (RANGE_MEMBERS.has(column)) return undefined;
  if (cell === null) return null;
  if (!isRow(cell) || !('value' in cell)) throw malformed(`Column ${column} of the Cassandra event is not a cell.`);
  return cell.value;
}

/** The event's own time is that of the newest write to its partition, which may be later than the delete. */
function deletionTime(cells: Row): Integer | undefined {
  for (const cell of Object.values(cells)) {
    if (isRow(cell) && cell.value === null && isInteger(cell.deletion_ts)) return cell.deletion_ts;
  }
  return undefined;
}

function readBound(wire: Value | undefined, keyColumns: readonly string[], columns: readonly Column[]): RangeBound {
  if (!isRow(wire) || typeof wire.method !== 'string' || !isList(wire.values)) {
    const remedy = 'Upgrade the Cassandra connector to 2.1 or later, and delete the rows of this range by their keys.';
    throw malformed('The range delete has no bounds that can be read.', remedy);
  }
  const parts = wire.values.map((item) => {
    const { name: written, value, type } = isRow(item) ? item : newRow();
    // Bounds name a column as CQL does, in quotes unless it is all lower case.
    const name = keyColumns.find((column) => written === column || written === `"${column.replaceAll('"', '""')}"`);
    if (name === undefined || typeof type !== 'string') {
      throw malformed('A bound of the range delete names no key column.');
    }
    try {
      const column = columns.find((known) => known.name === name);
      const part = { column: name, value: boundValue(value, type, column), descending: type.includes('ReversedType') };
      return type.includes('UUIDType') ? { ...part, timeUuid: true } : part;
    } catch (error) {
      throw inColumn(name, error);
    }
  });
  parts.sort((a, b) => keyColumns.indexOf(a.column) - keyColumns.indexOf(b.column));
  return { inclusive: wire.method.startsWith('INCL'), parts };
}

/** Cassandra sends cells, not rows: each event holds the columns that one write touched. */
export class Cassandra implements Connector {
  private readonly rowSchemas = new WeakMap<Schema, Schema>();

  constructor(private readonly types: TableTypes) {}

  readKey(key: Message, rowSchema?: Schema): TypedRow | undefined {
    if (rowSchema && !key.schema) this.types.withSchema('value', this.withoutCells(rowSchema));
    return readStructKey(this.types, key);
  }

  readEvent(event: RowEvent, key: Row | undefined, configured: readonly string[] | undefined): Draft {
    const op = event.op === 'r' ? 'delete' : operationOf(event);
    const cells = event.body.after;
    if (!isRow(cells)) throw op === 'delete' ? malformed('The Cassandra delete has no "after".') : lacksRow(op);
    const schema = event.rowSchema && this.withoutCells(event.rowSchema);
    const { values, columns } = this.types.read('value', mapRow(cells, cellValue), schema);
    const writeTime = (event.op === 'd' ? deletionTime(cells) : undefined) ?? positionOf(event.source, '')?.time;
    if (writeTime === null || writeTime === undefined) throw malformed('The Cassandra event has no write time.');
    const written = mapRow(values, (value, name) => (cells[name] ? value : undefined));
    const draft = { op, before: null, after: null, missing: NONE, columns, allColumns: false, writeTime };
    if (op !== 'delete')
      return { ...draft, after: written, missing: Object.keys(values).filter((name) => !cells[name]) };

    const keyColumns = key ? Object.keys(key) : (configured ?? NONE);
    const named = newRow();
    for (const name of keyColumns) {
      const value = key?.[name] ?? values[name] ?? null;
      if (value === null) break;
      named[name] = value;
    }
    const count = Object.keys(named).length;
    if (count === 0) return draft;
    if (event.op === 'd' && count === keyColumns.length)
      return { ...draft, key: { values: named, missing: NONE, columns } };
    const bound = (member: string): RangeBound => readBound(cells[member], keyColumns, columns);
    const range: KeyRange =
      event.op === 'd' ? { prefix: named } : { prefix: named, start: bound('_range_start'), end: bound('_range_end') };
    return { ...draft, range };
  }

  private withoutCells(schema: Schema): Schema {
    let rowSchema = this.rowSchemas.get(schema);
    if (!rowSchema) {
      const cells = [...(schema.fields ?? [])].filter(([name]) => !RANGE_MEMBERS.has(name));
      rowSchema = {
        ...schema,
        fields: new Map(cells.map(([name, cell]) => [name, cell.fields?.get('value') ?? cell])),
      };
      this.rowSchemas.set(schema, rowSchema);
    }
    return rowSchema;
  }
}
