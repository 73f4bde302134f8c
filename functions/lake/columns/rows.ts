import type { Data } from 'apache-arrow';
import { fromStored, toStored } from '../../../shared/values/stored.js';
import { type MutableRow, newRow, type Row, type Value } from '../../../shared/values/value.js';
import { hasLayoutOf } from '../parquet/arrow-types.js';
import { type ColumnReader, readerOf } from '../parquet/column-reader.js';
import { writerOf } from '../parquet/column-writer.js';
import type { Field } from '../parquet/field.js';
import type { Frame } from '../parquet/frame.js';
import type { LakeColumn, Layout } from './layout.js';
import { CHANGELOG_FIELDS, EXACT, STATE } from './system.js';

export function fieldReader(frame: Frame, field: Field): ColumnReader {
  return readerOf(frame.columns.get(field.id), field.type);
}

/** Reads a column of `toStored` text. */
export function storedReader<T>(frame: Frame, field: Field): (row: number) => T | undefined {
  const read = fieldReader(frame, field);
  return (row) => {
    const text = read(row);
    return text === null ? undefined : fromStored<T>(text as string);
  };
}

export function encodeField(field: Field, length: number, valueAt: ColumnReader, open = writerOf): [number, Data] {
  const writer = open(field, length);
  for (let row = 0; row < length; row++) writer.push(valueAt(row));
  return [field.id, writer.finish()];
}

/**
 * Source columns, and `_exact` with each value that its column could not hold as it is.
 * `exact` holds such values of the rows' other columns.
 */
export function encodeColumns(
  columns: readonly LakeColumn[],
  length: number,
  valuesOf: (column: LakeColumn) => ColumnReader,
  exact: (MutableRow | undefined)[] = new Array(length),
): Map<number, Data> {
  const encoded = new Map<number, Data>();
  for (const column of columns) {
    const [writer, valueAt] = [writerOf(column, length), valuesOf(column)];
    for (let row = 0; row < length; row++) {
      const value = valueAt(row);
      if (!writer.push(value)) exact[row] = Object.assign(exact[row] ?? newRow(), { [column.source]: value });
    }
    encoded.set(column.id, writer.finish());
  }
  return encoded.set(...encodeField(EXACT, length, (row) => (exact[row] ? toStored(exact[row]) : null)));
}

/** Gives the exact values of the columns, in their order. */
export function valuesReader(frame: Frame, columns: readonly LakeColumn[]): (row: number) => Value[] {
  const readers = columns.map((column) => fieldReader(frame, column));
  const exactAt = storedReader<Row>(frame, EXACT);
  return (row) => {
    const exact = exactAt(row);
    if (!exact) return readers.map((read) => read(row));
    return readers.map((read, at) => exact[(columns[at] as LakeColumn).source] ?? read(row));
  };
}

export function rowReader(frame: Frame, columns: readonly LakeColumn[]): (row: number) => MutableRow {
  const valuesAt = valuesReader(frame, columns);
  return (row) => {
    const [values, result] = [valuesAt(row), newRow()];
    // A column that was dropped and added again is two columns with one source.
    for (const [at, { source }] of columns.entries()) result[source] = values[at] ?? result[source] ?? null;
    return result;
  };
}

function withoutColumns(exact: Row | undefined, columns: readonly LakeColumn[]): MutableRow | undefined {
  const rest = newRow(exact);
  for (const { source } of columns) delete rest[source];
  return Object.keys(rest).length > 0 ? rest : undefined;
}

/**
 * Brings a frame from any earlier file to the layout's types, so that its rows can be read and copied.
 * `earlier` is the layout that the file was written in, where that may hold fields which `layout` has forgotten.
 */
export function conform(frame: Frame, layout: Layout, earlier?: Layout): Frame {
  const { length } = frame;
  const holdsValues = ({ id }: Field): boolean => (frame.columns.get(id)?.nullCount ?? length) < length;
  const isOdd = (field: Field): boolean =>
    holdsValues(field) && !hasLayoutOf(frame.columns.get(field.id) as Data, field);
  const formerOf = ({ id, origin, former = [] }: LakeColumn): Field[] =>
    [...former, ...(earlier?.columns ?? []).filter((old) => old.origin === origin && old.id !== id)].filter(
      holdsValues,
    );

  const system = [...CHANGELOG_FIELDS, STATE];
  const columns = new Map<number, Data>();
  for (const field of [...layout.columns, ...system].filter(holdsValues)) {
    const data = frame.columns.get(field.id) as Data;
    const isRedone = system.includes(field) && isOdd(field);
    columns.set(field.id, isRedone ? encodeField(field, length, fieldReader(frame, field))[1] : data);
  }
  const stale = layout.columns.filter((column) => isOdd(column) || formerOf(column).length > 0);
  if (stale.length === 0) return { length, columns };

  const exactAt = storedReader<Row>(frame, EXACT);
  const exact = Array.from({ length }, (_, row) => exactAt(row));
  const valuesOf = (column: LakeColumn): ColumnReader => {
    const readers = [column, ...formerOf(column)].map((field) => fieldReader(frame, field));
    return (row) => readers.reduce<Value>((value, read) => value ?? read(row), exact[row]?.[column.source] ?? null);
  };
  const others = exact.map((values) => values && withoutColumns(values, stale));
  return { length, columns: new Map([...columns, ...encodeColumns(stale, length, valuesOf, others)]) };
}
