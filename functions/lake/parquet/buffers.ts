import { Data, type DataType } from 'apache-arrow';
import type { Integer, Value } from '../../../shared/values/value.js';
import { bitAt, presenceOf } from './column-reader.js';
import { setInteger, wordsOf } from './numbers.js';

// Below this, a loop is faster than a call into the runtime.
const SHORT = 32;

function grown<T extends Uint8Array | Int32Array>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * 2));
  larger.set(array);
  return larger;
}

/** Appends the rows from `start` up to, but without, `end`. */
export type Copier = (start: number, end: number) => void;

export class Bits {
  length = 0;
  zeros = 0;
  private bytes = new Uint8Array(64);

  push(bit: boolean): void {
    const at = this.length++;
    if (at >> 3 >= this.bytes.length) this.bytes = grown(this.bytes, 0);
    if (bit) (this.bytes[at >> 3] as number) |= 1 << (at & 7);
    else this.zeros++;
  }

  private fill(count: number): void {
    const end = this.length + count;
    while (this.length < end && (this.length & 7 || end - this.length < SHORT)) this.push(true);
    if (this.length === end) return;
    const whole = end & ~7;
    if (whole >> 3 > this.bytes.length) this.bytes = grown(this.bytes, whole >> 3);
    this.bytes.fill(0xff, this.length >> 3, whole >> 3);
    this.length = whole;
    while (this.length < end) this.push(true);
  }

  /** Without `bits`, all are set. */
  copy(bits: Uint8Array | undefined, start: number, end: number): void {
    if (bits) for (let at = start; at < end; at++) this.push(bitAt(bits, at) === 1);
    else this.fill(end - start);
  }

  finish(): Uint8Array {
    return this.bytes.subarray(0, (this.length + 7) >> 3);
  }
}

/** Fills the buffers of one Arrow column directly, which is several times faster than Arrow's own builders. */
export abstract class ColumnWriter {
  protected readonly present = new Bits();

  constructor(protected readonly type: DataType) {}

  /** About what its values take in memory. */
  get bytes(): number {
    return this.present.length / 8;
  }

  get rows(): number {
    return this.present.length;
  }

  padTo(rows: number): this {
    while (this.rows < rows) this.push(null);
    return this;
  }

  /** False when the column holds only something near the value, or null in its place. */
  abstract push(value: Value): boolean;

  /** Copies rows from a column of the same type. */
  abstract copierFrom(data: Data): Copier;

  abstract finish(): Data;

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

  override get bytes(): number {
    return this.present.length * this.width * 4;
  }

  /** Undefined is null. */
  protected pushInteger(value: Integer | undefined): void {
    const start = this.present.length * this.width;
    if (start >= this.words.length) this.words = grown(this.words, this.width);
    if (value !== undefined) setInteger(this.words, start, this.width, value);
    this.present.push(value !== undefined);
  }

  copierFrom(data: Data): Copier {
    const [{ width, present }, source, presence] = [this, wordsOf(data.values), presenceOf(data)];
    return (start, end) => {
      const shift = (present.length - start) * width;
      if (shift + end * width > this.words.length) this.words = grown(this.words, shift + end * width);
      const { words } = this;
      if (end - start > SHORT) words.set(source.subarray(start * width, end * width), shift + start * width);
      else for (let at = start * width; at < end * width; at++) words[shift + at] = source[at] as number;
      present.copy(presence, start, end);
    };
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

  override get bytes(): number {
    return this.present.length * 4 + this.end;
  }

  protected closeSpan(length: number, present: boolean): void {
    this.present.push(present);
    if (this.present.length >= this.offsets.length) this.offsets = grown(this.offsets, 0);
    this.end += length;
    this.offsets[this.present.length] = this.end;
  }

  protected abstract contentCopierFrom(data: Data): Copier;

  copierFrom(data: Data): Copier {
    const [{ present }, source, presence] = [this, data.valueOffsets as Int32Array, presenceOf(data)];
    const copyContent = this.contentCopierFrom(data);
    return (start, end) => {
      const first = source[start] as number;
      const last = source[end] as number;
      const at = present.length - start;
      if (at + end >= this.offsets.length) this.offsets = grown(this.offsets, at + end + 1);
      for (let row = start + 1; row <= end; row++) this.offsets[at + row] = (source[row] as number) - first + this.end;
      copyContent(first, last);
      this.end += last - first;
      present.copy(presence, start, end);
    };
  }

  protected finishOffsets(): Int32Array {
    return this.offsets.subarray(0, this.present.length + 1);
  }
}

export abstract class BytesWriter extends SpanWriter {
  private content = Buffer.allocUnsafeSlow(256);

  private reserve(length: number): void {
    if (this.end + length <= this.content.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.end + length, this.content.length * 2));
    this.content.copy(larger, 0, 0, this.end);
    this.content = larger;
  }

  protected pushBytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.content.set(bytes, this.end);
    this.closeSpan(bytes.length, true);
  }

  /** False for text with half a surrogate pair, which UTF-8 cannot hold. */
  protected pushText(text: string): boolean {
    this.reserve(text.length * 3);
    const { content: bytes, end } = this;
    let isAscii = text.length <= SHORT;
    for (let at = 0; isAscii && at < text.length; at++) {
      const code = text.charCodeAt(at);
      bytes[end + at] = code;
      isAscii = code < 0x80;
    }
    const length = isAscii ? text.length : bytes.write(text, end);
    this.closeSpan(length, true);
    return length === text.length || !/\p{Surrogate}/u.test(text);
  }

  protected contentCopierFrom(data: Data): Copier {
    const source = data.values as Uint8Array;
    return (start, end) => {
      this.reserve(end - start);
      const { content, end: to } = this;
      if (end - start > 2 * SHORT) content.set(source.subarray(start, end), to);
      else for (let at = start; at < end; at++) content[to + at - start] = source[at] as number;
    };
  }

  finish(): Data {
    return this.dataOf(this.finishOffsets(), new Uint8Array(this.content.buffer, 0, this.end));
  }
}
