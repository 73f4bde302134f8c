import type { Column } from '../../values/column-type.js';
import { type MutableRow, mapRow, newRow, type Row, type Value } from '../../values/value.js';
import { inColumn, malformed } from '../faults.js';
import type { ValueReader } from '../types/scalars.js';

export const NONE: readonly never[] = Object.freeze([]);

export interface TypedRow {
  readonly values: MutableRow;
  /** Columns that held the placeholder for an unchanged value. They are not in `values`. */
  readonly missing: readonly string[];
  readonly columns: readonly Column[];
}

export interface RowReader {
  /** Takes the row over, and may convert it in place: most values are already what they should be. */
  read(wire: MutableRow): TypedRow;
}

export interface Field {
  readonly name: string;
  readonly reader: ValueReader;
}

export function convert(row: MutableRow, name: string, wire: Value, reader: ValueReader): void {
  try {
    const value = reader.read(wire);
    if (value !== wire) row[name] = value;
  } catch (error) {
    throw inColumn(name, error);
  }
}

export function without(row: MutableRow, columns: readonly string[]): MutableRow {
  return columns.length === 0 ? row : mapRow(row, (value, name) => (columns.includes(name) ? undefined : value));
}

/** Reads rows whose columns a schema lists. */
export class SchemaRows implements RowReader {
  readonly columns: readonly Column[];
  /** As an object lists them: names that are numbers come first. */
  private readonly inKeyOrder: readonly Field[];

  constructor(
    readonly fields: readonly Field[],
    private readonly isPlaceholder: (wire: Value) => boolean,
  ) {
    this.columns = fields.map(({ name, reader }) => ({ name, type: reader.type }));
    this.inKeyOrder = Object.values(Object.fromEntries(fields.map((field) => [field.name, field])));
  }

  read(wire: MutableRow): TypedRow {
    const values = this.isAligned(wire) ? wire : this.aligned(wire);
    let missing: readonly string[] = NONE;
    let index = 0;
    for (const name in values) {
      const { reader } = this.inKeyOrder[index++] as Field;
      const value = values[name] ?? null;
      if (value === null) continue;
      if (this.isPlaceholder(value)) missing = [...missing, name];
      else convert(values, name, value, reader);
    }
    return { values: without(values, missing), missing, columns: this.columns };
  }

  private isAligned(wire: Row): boolean {
    let index = 0;
    for (const name in wire) if (this.inKeyOrder[index++]?.name !== name) return false;
    return index === this.inKeyOrder.length;
  }

  private aligned(wire: Row): MutableRow {
    const names = new Set(this.fields.map(({ name }) => name));
    const extra = Object.keys(wire).find((name) => !names.has(name));
    if (extra !== undefined) throw malformed(`The row has a column ${extra}, and its schema does not.`);
    const row = newRow();
    for (const name of names) row[name] = wire[name] ?? null;
    return row;
  }
}
