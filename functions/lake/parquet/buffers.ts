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

  repeat(bit: boolean, count: number): void {
    const end = this.length + count;
    while (this.length < end && (this.length & 7 || end - this.length < SHORT)) this.push(bit);
    if (this.length === end) return;
    const whole = end & ~7;
    if (whole >> 3 > this.bytes.length) this.bytes = grown(this.bytes, whole >> 3);
    if (bit) this.bytes.fill(0xff, this.length >> 3, whole >> 3);
    else this.zeros += whole - this.length;
    this.length = whole;
    while (this.length < end) this.push(bit);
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

  padTo(rows: number): this {
    while (this.present.length < rows) this.push(null);
    return this;
  }

  /** False when the column holds only something near the value, or null in its place. */
  abstract push(value: Value): boolean;

  /** Copies rows from a column of the same type. */
  abstract copy(data: Data, start: number, end: number): void;

  abstract finish(): Data;

  protected copyPresence(data: Data, start: number, end: number): void {
    const presence = presenceOf(data);
    if (presence) for (let row = start; row < end; row++) this.present.push(bitAt(presence, row) === 1);
    else this.present.repeat(true, end - start);
  }

  protected dataOf(offsets: Int32Array | undefined, values: ArrayBufferView | undefined, children: Data[] = []): Data {
    const { length, zeros } = this.present;
    return new Data(this.type, 0, length, zeros, [offsets, values, this.present.finish()] as never, children);
  }
}

/** For values of one, two or four 32-bit words. */
export abstract class FixedWidthWriter extends ColumnWriter {
  protected words: Int32Array;
  private readonly sources = new Map<Data, Int32Array>();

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

  copy(data: Data, start: number, end: number): void {
    const { width, sources } = this;
    const source = sources.get(data) ?? wordsOf(data.values);
    sources.set(data, source);
    const shift = (this.present.length - start) * width;
    if (shift + end * width > this.words.length) this.words = grown(this.words, shift + end * width);
    const { words } = this;
    if (end - start > SHORT) words.set(source.subarray(start * width, end * width), shift + start * width);
    else for (let at = start * width; at < end * width; at++) words[shift + at] = source[at] as number;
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

  override get bytes(): number {
    return this.present.length * 4 + this.end;
  }

  protected closeSpan(length: number, present: boolean): void {
    this.present.push(present);
    if (this.present.length >= this.offsets.length) this.offsets = grown(this.offsets, 0);
    this.end += length;
    this.offsets[this.present.length] = this.end;
  }

  protected abstract copyContent(data: Data, start: number, end: number): void;

  copy(data: Data, start: number, end: number): void {
    const source = data.valueOffsets as Int32Array;
    const first = source[start] as number;
    const last = source[end] as number;
    const at = this.present.length - start;
    if (at + end >= this.offsets.length) this.offsets = grown(this.offsets, at + end + 1);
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

  protected copyContent(data: Data, start: number, end: number): void {
    this.reserve(end - start);
    const source = data.values as Uint8Array;
    const { content: bytes, end: to } = this;
    if (end - start > 2 * SHORT) bytes.set(source.subarray(start, end), to);
    else for (let at = start; at < end; at++) bytes[to + at - start] = source[at] as number;
  }

  finish(): Data {
    return this.dataOf(this.finishOffsets(), new Uint8Array(this.content.buffer, 0, this.end));
  }
}
