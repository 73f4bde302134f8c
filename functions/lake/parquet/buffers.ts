import { Data, type DataType } from 'apache-arrow';
import type { Integer, Value } from '../../../shared/values/value.js';
import { bitAt } from './column-reader.js';
import { setInteger, wordsOf } from './numbers.js';

// Below this, a loop is faster than a call into the runtime.
const SHORT = 32;

function withRoom<T extends Uint8Array | Int32Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * 2));
  larger.set(array);
  return larger;
}

function copySpan<T extends Uint8Array | Int32Array>(from: T, start: number, end: number, to: T, at: number): void {
  if (end - start > SHORT) to.set(from.subarray(start, end), at);
  else for (let index = start; index < end; index++) to[at + index - start] = from[index] as number;
}

export class Bits {
  length = 0;
  zeros = 0;
  private bytes = new Uint8Array(64);

  push(bit: boolean): void {
    const at = this.length++;
    if (at >> 3 >= this.bytes.length) this.bytes = withRoom(this.bytes, (at >> 3) + 1);
    if (bit) (this.bytes[at >> 3] as number) |= 1 << (at & 7);
    else this.zeros++;
  }

  finish(): Uint8Array {
    return this.bytes.subarray(0, (this.length + 7) >> 3);
  }
}

/** Fills the buffers of one Arrow column directly, which is several times faster than Arrow's own builders. */
export abstract class ColumnWriter {
  protected readonly present = new Bits();

  constructor(protected readonly type: DataType) {}

  /** False when the column holds only something near the value, or null in its place. */
  abstract push(value: Value): boolean;

  /** Copies rows from a column of the same type. */
  abstract copy(data: Data, start: number, end: number): void;

  abstract finish(): Data;

  protected copyPresence({ nullCount, nullBitmap }: Data, start: number, end: number): void {
    for (let row = start; row < end; row++) this.present.push(nullCount === 0 || bitAt(nullBitmap, row) === 1);
  }

  protected dataOf(offsets: Int32Array | undefined, values: ArrayBufferView | undefined, children: Data[] = []): Data {
    const { length, zeros } = this.present;
    return new Data(this.type, 0, length, zeros, [offsets, values, this.present.finish()] as never, children);
  }
}

/** For values of one, two or four 32-bit words. */
export abstract class FixedWidthWriter extends ColumnWriter {
  protected words: Int32Array;

  constructor(
    type: DataType,
    private readonly width: number,
    rows: number,
  ) {
    super(type);
    this.words = new Int32Array(rows * width);
  }

  /** Undefined is null. */
  protected pushInteger(value: Integer | undefined): void {
    const start = this.present.length * this.width;
    this.words = withRoom(this.words, start + this.width);
    if (value !== undefined) setInteger(this.words, start, this.width, value);
    this.present.push(value !== undefined);
  }

  private source: { data: Data; words: Int32Array } | undefined;

  copy(data: Data, start: number, end: number): void {
    if (this.source?.data !== data) this.source = { data, words: wordsOf(data.values) };
    const at = this.present.length * this.width;
    this.words = withRoom(this.words, at + (end - start) * this.width);
    copySpan(this.source.words, start * this.width, end * this.width, this.words, at);
    this.copyPresence(data, start, end);
  }

  finish(): Data {
    const Values = this.type.ArrayType;
    const length = (this.present.length * this.width * 4) / Values.BYTES_PER_ELEMENT;
    return this.dataOf(undefined, new Values(this.words.buffer, 0, length));
  }
}

/** For values that are a span of bytes or of nested rows. */
export abstract class SpanWriter extends ColumnWriter {
  protected end = 0;
  private offsets: Int32Array;

  constructor(type: DataType, rows: number) {
    super(type);
    this.offsets = new Int32Array(rows + 1);
  }

  protected closeSpan(length: number, present: boolean): void {
    this.present.push(present);
    this.offsets = withRoom(this.offsets, this.present.length + 1);
    this.end += length;
    this.offsets[this.present.length] = this.end;
  }

  protected abstract copyContent(data: Data, start: number, end: number): void;

  copy(data: Data, start: number, end: number): void {
    const source = data.valueOffsets as Int32Array;
    const [first, last, at] = [source[start] as number, source[end] as number, this.present.length - start];
    this.offsets = withRoom(this.offsets, at + end + 1);
    for (let row = start + 1; row <= end; row++) this.offsets[at + row] = (source[row] as number) - first + this.end;
    this.copyContent(data, first, last);
    this.end += last - first;
    this.copyPresence(data, start, end);
  }

  protected finishOffsets(): Int32Array {
    return this.offsets.subarray(0, this.present.length + 1);
  }
}

export abstract class BytesWriter extends SpanWriter {
  private bytes = Buffer.allocUnsafeSlow(256);

  private reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.end + length, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
  }

  protected pushBytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.end);
    this.closeSpan(bytes.length, true);
  }

  /** False for text with half a surrogate pair, which UTF-8 cannot hold. */
  protected pushText(text: string): boolean {
    this.reserve(text.length * 3);
    const { bytes, end } = this;
    let length = 0;
    if (text.length <= SHORT) {
      for (let code = 0; length < text.length && code < 0x80; length += code < 0x80 ? 1 : 0) {
        code = text.charCodeAt(length);
        bytes[end + length] = code;
      }
    }
    if (length < text.length) length = bytes.write(text, end);
    this.closeSpan(length, true);
    return length === text.length || !/\p{Surrogate}/u.test(text);
  }

  protected copyContent(data: Data, start: number, end: number): void {
    this.reserve(end - start);
    copySpan<Uint8Array>(data.values, start, end, this.bytes, this.end);
  }

  finish(): Data {
    return this.dataOf(this.finishOffsets(), new Uint8Array(this.bytes.buffer, 0, this.end));
  }
}
