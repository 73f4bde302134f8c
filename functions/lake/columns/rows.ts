import type { Data } from 'apache-arrow';
import { fromStored } from '../../../shared/values/stored.js';
import { type MutableRow, newRow, type Row, type Value } from '../../../shared/values/value.js';
import { hasLayoutOf } from '../parquet/arrow-types.js';
import { type ColumnReader, readerOf } from '../parquet/column-reader.js';
import type { Field } from '../parquet/field.js';
import type { Frame } from '../parquet/frame.js';
import { frameOf } from './frame-builder.js';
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

/** The exact values of each row, apart from those of some columns. */
function exactOfOthers(exact: readonly (Row | undefined)[], columns: readonly LakeColumn[]): Map<number, MutableRow> {
  const others = new Map<number, MutableRow>();
  for (const [row, values] of exact.entries()) {
    const rest = newRow(values);
    for (const { source } of columns) delete rest[source];
    if (Object.keys(rest).length > 0) others.set(row, rest);
  }
  return others;
}

/**
 * Brings a frame from any earlier file to the layout's types, so that its rows can be read and copied.
 * `earlier` is the layout that the file was written in, where that may hold fields which `layout` has forgotten.
 */
export function conform(frame: Frame, layout: Layout, earlier?: Layout): Frame {
  const { length } = frame;
  const dataOf = ({ id }: Field): Data => frame.columns.get(id) as Data;
  const holdsValues = ({ id }: Field): boolean => (frame.columns.get(id)?.nullCount ?? length) < length;
  const isOdd = (field: Field): boolean => holdsValues(field) && !hasLayoutOf(dataOf(field), field);
  const formerOf = ({ id, origin, former = [] }: LakeColumn): Field[] =>
    [...former, ...(earlier?.columns ?? []).filter((old) => old.origin === origin && old.id !== id)].filter(
      holdsValues,
    );

  const system = [...CHANGELOG_FIELDS, STATE];
  const columns = new Map([
    ...[...layout.columns, ...system].filter(holdsValues).map((field) => [field.id, dataOf(field)] as const),
    ...frameOf({ length, fields: system.filter(isOdd).map((field) => [field, fieldReader(frame, field)]) }).columns,
  ]);
  const stale = layout.columns.filter((column) => isOdd(column) || formerOf(column).length > 0);
  if (stale.length === 0) return { length, columns };

  const exactAt = storedReader<Row>(frame, EXACT);
  const exact = Array.from({ length }, (_, row) => exactAt(row));
  const valuesOf = (column: LakeColumn): ColumnReader => {
    const readers = [column, ...formerOf(column)].map((field) => fieldReader(frame, field));
    return (row) => readers.reduce<Value>((value, read) => value ?? read(row), exact[row]?.[column.source] ?? null);
  };
  columns.delete(EXACT.id);
  const converted = frameOf({
    length,
    columns: stale.map((column) => [column, valuesOf(column)]),
    exact: exactOfOthers(exact, stale),
  });
  return { length, columns: new Map([...columns, ...converted.columns]) };
}
