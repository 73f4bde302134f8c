import type { Data } from 'apache-arrow';
import type { Integer } from '../../../shared/values/value.js';
import { bitAt, bytesOf, integersOf, presenceOf } from './column-reader.js';
import { type Field, storedType } from './field.js';

const MOST_BOUND_BYTES = 64;

/** What a manifest says of one column of a file. Bounds are in Iceberg's binary form, and absent when unknown. */
export interface ColumnSummary {
  nulls: number;
  nans?: number;
  lower?: Buffer;
  upper?: Buffer;
}

function compareSpans(bytes: Uint8Array, offsets: Int32Array, a: number, b: number): number {
  const startA = offsets[a] as number;
  const startB = offsets[b] as number;
  const lengthA = (offsets[a + 1] as number) - startA;
  const lengthB = (offsets[b + 1] as number) - startB;
  const shared = Math.min(lengthA, lengthB, MOST_BOUND_BYTES + 1);
  for (let at = 0; at < shared; at++) {
    const order = (bytes[startA + at] as number) - (bytes[startB + at] as number);
    if (order !== 0) return order;
  }
  return lengthA - lengthB;
}

/** A cut upper bound is raised at its last ASCII byte, which keeps it valid UTF-8. */
function cutUpper(bytes: Buffer): Buffer | undefined {
  if (bytes.length <= MOST_BOUND_BYTES) return bytes;
  const at = bytes.subarray(0, MOST_BOUND_BYTES).findLastIndex((byte) => byte < 0x7f);
  return at < 0 ? undefined : Buffer.from([...bytes.subarray(0, at), (bytes[at] as number) + 1]);
}

function cutLower(bytes: Buffer): Buffer {
  let end = Math.min(bytes.length, MOST_BOUND_BYTES);
  while (end > 0 && end < bytes.length && (bytes[end] as number) >> 6 === 0b10) end--;
  return bytes.subarray(0, end);
}

function decimalBytes(unscaled: bigint): Buffer {
  let length = 1;
  while (BigInt.asIntN(length * 8, unscaled) !== unscaled) length++;
  const hex = BigInt.asUintN(length * 8, unscaled).toString(16);
  return Buffer.from(hex.padStart(length * 2, '0'), 'hex');
}

function numberBytes(value: Integer, kind: string): Buffer {
  if (kind === 'decimal') return decimalBytes(BigInt(value));
  if (kind === 'boolean') return Buffer.of(Number(value));
  const bytes = Buffer.alloc(['int', 'date', 'float'].includes(kind) ? 4 : 8);
  if (kind === 'float') bytes.writeFloatLE(Number(value));
  else if (kind === 'double') bytes.writeDoubleLE(Number(value));
  else if (bytes.length === 4) bytes.writeInt32LE(Number(value));
  else bytes.writeBigInt64LE(BigInt(value));
  return bytes;
}

/** Finds the counts and bounds of a column over the frames of a file. */
export class ColumnSurvey {
  private readonly kind: string;
  private readonly isFloat: boolean;
  private nulls = 0;
  private nans = 0;
  private least: Integer = Number.POSITIVE_INFINITY;
  private greatest: Integer = Number.NEGATIVE_INFINITY;
  private readonly extremeBytes: Buffer[] = [];

  constructor(readonly field: Field) {
    this.kind = storedType(field.type).kind;
    this.isFloat = this.kind === 'float' || this.kind === 'double';
  }

  add(data: Data): void {
    this.nulls += data.nullCount;
    if (data.nullCount === data.length || data.children.length > 0 || this.field.type.kind === 'json') return;
    if (this.kind === 'string' || this.kind === 'binary') this.addBytes(data);
    else if (this.kind === 'boolean') this.addNumbers(data, (row) => bitAt(data.values, row));
    else this.addNumbers(data, this.isFloat ? (row) => data.values[row] : integersOf(data));
  }

  private addNumbers(data: Data, read: (row: number) => Integer): void {
    const presence = presenceOf(data);
    let { least, greatest } = this;
    for (let row = 0, rows = data.length; row < rows; row++) {
      if (presence && bitAt(presence, row) === 0) continue;
      const value = read(row);
      if (value < least) least = value;
      if (value > greatest) greatest = value;
      if (Number.isNaN(value)) this.nans++;
    }
    [this.least, this.greatest] = [least, greatest];
  }

  private addBytes(data: Data): void {
    const [bytes, offsets, presence] = [bytesOf(data), data.valueOffsets as Int32Array, presenceOf(data)];
    let [least, greatest] = [-1, -1];
    for (let row = 0, rows = data.length; row < rows; row++) {
      if (presence && bitAt(presence, row) === 0) continue;
      if (least < 0) [least, greatest] = [row, row];
      const order = compareSpans(bytes, offsets, row, greatest);
      if (order > 0) greatest = row;
      else if (order < 0 && compareSpans(bytes, offsets, row, least) < 0) least = row;
    }
    for (const row of [least, greatest]) {
      const value = bytes.subarray(offsets[row], offsets[row + 1]);
      this.extremeBytes.push(Buffer.from(value.subarray(0, MOST_BOUND_BYTES + 1)));
    }
  }

  summary(): ColumnSummary {
    const counts = { nulls: this.nulls, nans: this.isFloat ? this.nans : undefined };
    const [lowest, highest] = [this.extremeBytes.sort(Buffer.compare)[0], this.extremeBytes.at(-1)];
    if (lowest && highest) return { ...counts, lower: cutLower(lowest), upper: cutUpper(highest) };
    if (this.least > this.greatest) return counts;
    // Iceberg sorts -0 before 0, and `<` does not tell them apart.
    const [lower, upper] = [this.least === 0 ? -0 : this.least, this.greatest === 0 ? 0 : this.greatest];
    return { ...counts, lower: numberBytes(lower, this.kind), upper: numberBytes(upper, this.kind) };
  }
}
