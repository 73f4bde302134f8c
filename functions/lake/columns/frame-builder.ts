import { toStored } from '../../../shared/values/stored.js';
import { type MutableRow, newRow, type Value } from '../../../shared/values/value.js';
import type { ColumnWriter } from '../parquet/buffers.js';
import type { ColumnReader } from '../parquet/column-reader.js';
import { bytesIn, writerOf } from '../parquet/column-writer.js';
import type { Field } from '../parquet/field.js';
import type { Frame } from '../parquet/frame.js';
import type { LakeColumn } from './layout.js';
import { EXACT } from './system.js';

// A block of rows stays in the processor's cache while its columns are filled in turn.
const ROWS_PER_BLOCK = 128;

/** How to fill one field. `open` makes its writer where that is not the usual one. */
export type Filling<F extends Field = Field> = readonly [field: F, valueAt: ColumnReader, open?: typeof writerOf];

export interface Rows {
  readonly length: number;
  /** The lake's own fields, whose values always fit. */
  readonly fields?: readonly Filling[];
  /** Source columns. A value that its column cannot hold as it is goes into `_exact`. */
  readonly columns?: readonly Filling<LakeColumn>[];
  /** Such values of the rows' other columns, by row. */
  readonly exact?: Map<number, MutableRow>;
}

/** Encodes rows as they come. A field that some of them lack is null there. */
export class FrameBuilder {
  length = 0;
  private readonly writers = new Map<number, ColumnWriter>();

  get bytes(): number {
    return bytesIn(this.writers.values());
  }

  add({ length, fields = [], columns = [], exact = new Map() }: Rows): this {
    this.fill(columns, length, ({ source }, row, value) => exact.set(row, newRow(exact.get(row), { [source]: value })));
    this.fill(fields, length);
    if (exact.size > 0) this.fill([[EXACT, (row) => (exact.has(row) ? toStored(exact.get(row)) : null)]], length);
    this.length += length;
    return this;
  }

  finish(): Frame {
    const { length } = this;
    return { length, columns: new Map([...this.writers].map(([id, writer]) => [id, writer.padTo(length).finish()])) };
  }

  private fill<F extends Field>(
    fillings: readonly Filling<F>[],
    length: number,
    onInexact?: (field: F, row: number, value: Value) => void,
  ): void {
    const targets = fillings.map(([field, valueAt, open = writerOf]) => {
      const writer = this.writers.get(field.id) ?? open(field, length);
      this.writers.set(field.id, writer.padTo(this.length));
      return { field, valueAt, writer };
    });
    for (let start = 0; start < length; start += ROWS_PER_BLOCK) {
      const end = Math.min(length, start + ROWS_PER_BLOCK);
      for (const { field, valueAt, writer } of targets) {
        for (let row = start; row < end; row++) {
          const value = valueAt(row);
          if (!writer.push(value)) onInexact?.(field, row, value);
        }
      }
    }
  }
}

export function frameOf(rows: Rows): Frame {
  return new FrameBuilder().add(rows).finish();
}
