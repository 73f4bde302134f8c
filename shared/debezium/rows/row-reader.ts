import type { Column } from '../../values/column-type.js';
import { type MutableRow, newRow, type Row, type Value } from '../../values/value.js';
import { inColumn } from '../faults.js';
import type { ValueReader } from '../types/scalars.js';

export const NONE: readonly never[] = Object.freeze([]);

export interface TypedRow {
  readonly values: MutableRow;
  /** Columns that held the placeholder for an unchanged value. They are not in `values`. */
  readonly missing: readonly string[];
  readonly columns: readonly Column[];
}

export interface RowReader {
  read(wire: Row): TypedRow;
}

export interface Field {
  readonly name: string;
  readonly reader: ValueReader;
}

/** Reads rows whose columns a schema lists. */
export class SchemaRows implements RowReader {
  readonly columns: readonly Column[];

  constructor(
    readonly fields: readonly Field[],
    private readonly isPlaceholder: (wire: Value) => boolean,
  ) {
    this.columns = fields.map(({ name, reader }) => ({ name, type: reader.type }));
  }

  read(wire: Row): TypedRow {
    const values = newRow();
    let missing: readonly string[] = NONE;
    for (const { name, reader } of this.fields) {
      const value = wire[name] ?? null;
      try {
        if (value === null) values[name] = null;
        else if (this.isPlaceholder(value)) missing = [...missing, name];
        else values[name] = reader.read(value);
      } catch (error) {
        throw inColumn(name, error);
      }
    }
    return { values, missing, columns: this.columns };
  }
}
