import type { Data } from 'apache-arrow';
import type { ColumnType } from '../../../shared/values/column-type.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import { Decimal, type Integer, newRow, type Value } from '../../../shared/values/value.js';
import { storedType } from './field.js';
import { integerAt, shortestFloat, wordsOf } from './numbers.js';
import { formatTemporal } from './temporal.js';

export type ColumnReader<T extends Value = Value> = (row: number) => T;

export function bitAt(bits: Uint8Array, at: number): number {
  return ((bits[at >> 3] as number) >> (at & 7)) & 1;
}

/** Undefined when no value is null. */
export function presenceOf(data: Data): Uint8Array | undefined {
  return data.nullCount === 0 ? undefined : data.nullBitmap;
}

export function bytesOf({ values }: Data): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

export function integersOf(data: Data): ColumnReader<Integer> {
  const words = wordsOf(data.values);
  const count = (data.stride * data.values.BYTES_PER_ELEMENT) / 4;
  return count === 1 ? (row) => words[row] as number : (row) => integerAt(words, row * count, count);
}

function spansOf<T extends Value>({ valueOffsets }: Data, read: (start: number, end: number) => T): ColumnReader<T> {
  return (row) => read(Number(valueOffsets[row]), Number(valueOffsets[row + 1]));
}

function textReader(data: Data, { kind }: ColumnType): ColumnReader {
  const bytes = bytesOf(data);
  const text = spansOf(data, (start, end) => bytes.toString('utf8', start, end));
  if (kind === 'decimal') return (row) => new Decimal(text(row));
  return kind === 'struct' ? (row) => parseJsonValue(text(row)) : text;
}

function mapReader(data: Data, valueType: ColumnType): ColumnReader {
  const [keys, values] = data.children[0]?.children ?? [];
  const [keyAt, valueAt] = [readerOf(keys, { kind: 'string' }), readerOf(values, valueType)];
  return spansOf(data, (start, end) => {
    const map = newRow();
    for (let at = start; at < end; at++) map[keyAt(at) as string] = valueAt(at);
    return map;
  });
}

function valueReader(data: Data, declared: ColumnType): ColumnReader {
  const type = storedType(declared);
  switch (type.kind) {
    case 'boolean':
      return (row) => bitAt(data.values, row) === 1;
    case 'int':
    case 'long':
      return integersOf(data);
    case 'float':
      return (row) => shortestFloat(data.values[row]);
    case 'double':
      return (row) => data.values[row];
    case 'decimal': {
      const unscaled = integersOf(data);
      return (row) => Decimal.fromUnscaled(unscaled(row), type.scale ?? 0);
    }
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamptz': {
      const [count, kind] = [integersOf(data), type.kind];
      return (row) => formatTemporal(count(row), kind);
    }
    case 'binary':
      return spansOf(data, (start, end) => Buffer.from(data.values.subarray(start, end)));
    case 'list': {
      const element = readerOf(data.children[0], type.element);
      return spansOf(data, (start, end) => Array.from({ length: end - start }, (_, at) => element(start + at)));
    }
    case 'map':
      return mapReader(data, type.value);
    case 'struct': {
      const members = type.fields.map(({ name, type }, at) => [name, readerOf(data.children[at], type)] as const);
      return (row) => newRow(Object.fromEntries(members.map(([name, read]) => [name, read(row)])));
    }
    default:
      return textReader(data, declared);
  }
}

/** A column that the file lacks is all nulls. */
export function nullable<T extends Value>(
  data: Data | undefined,
  open: (data: Data) => ColumnReader<T>,
): ColumnReader<T | null> {
  if (!data || data.nullCount === data.length) return () => null;
  const [read, presence] = [open(data), presenceOf(data)];
  return presence ? (row) => (bitAt(presence, row) ? read(row) : null) : read;
}

export function readerOf(data: Data | undefined, type: ColumnType): ColumnReader {
  return nullable(data, (present) => valueReader(present, type));
}

/** Gives the same string again for the same bytes, which costs less than decoding them and then comparing. */
export function repeatingTextOf(data: Data): ColumnReader<string> {
  const bytes = bytesOf(data);
  let last = { start: 0, length: 0, text: '' };
  return spansOf(data, (start, end) => {
    let same = end - start === last.length;
    for (let at = 0; same && at < last.length; at++) same = bytes[start + at] === bytes[last.start + at];
    if (!same) last = { start, length: end - start, text: bytes.toString('utf8', start, end) };
    return last.text;
  });
}
