import { type Data, type DataType, makeData, type Struct } from 'apache-arrow';
import type { ColumnType } from '../../../shared/values/column-type.js';
import { sameValue } from '../../../shared/values/compare.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import { valueToJson, valueToText } from '../../../shared/values/text.js';
import { type Integer, isList, isRow, type Value } from '../../../shared/values/value.js';
import { arrowType } from './arrow-types.js';
import { Bits, BytesWriter, ColumnWriter, type Copier, FixedWidthWriter, SpanWriter } from './buffers.js';
import { presenceOf } from './column-reader.js';
import { type Field, nestedFields, storedType } from './field.js';
import { isNumeric, shortestFloat, unscaledOf, wordsOf } from './numbers.js';
import { nearestTemporal, parseTemporal, type TemporalKind } from './temporal.js';

export function bytesIn(writers: Iterable<ColumnWriter>): number {
  return [...writers].reduce((sum, { bytes }) => sum + bytes, 0);
}

function copierOfAll(writers: readonly ColumnWriter[], sources: readonly Data[]): Copier {
  const copiers = writers.map((writer, at) => writer.copierFrom(sources[at] as Data));
  return (start, end) => {
    for (const copy of copiers) copy(start, end);
  };
}

class BooleanWriter extends ColumnWriter {
  private readonly values = new Bits();

  push(value: Value): boolean {
    this.present.push(typeof value === 'boolean');
    this.values.push(value === true);
    return value === null || typeof value === 'boolean';
  }

  copierFrom(data: Data): Copier {
    const presence = presenceOf(data);
    return (start, end) => {
      this.values.copy(data.values, start, end);
      this.present.copy(presence, start, end);
    };
  }

  finish(): Data {
    return this.dataOf(undefined, this.values.finish());
  }
}

type ToInteger = (value: Value) => Integer | undefined;

/** Whole numbers, decimals, dates and times are all stored as integers. */
class IntegerWriter extends FixedWidthWriter {
  constructor(
    type: DataType,
    width: number,
    rows: number,
    private readonly exact: ToInteger,
    private readonly nearest?: ToInteger,
  ) {
    super(type, width, rows);
  }

  push(value: Value): boolean {
    const exact = value === null ? undefined : this.exact(value);
    this.pushInteger(exact ?? this.nearest?.(value));
    return exact !== undefined || value === null;
  }
}

function intOf(value: Value): Integer | undefined {
  return typeof value === 'number' && (value | 0) === value ? value : undefined;
}

function longOf(value: Value): Integer | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  return typeof value === 'bigint' && BigInt.asIntN(64, value) === value ? value : undefined;
}

function temporalWriter(type: DataType, kind: TemporalKind, rows: number): ColumnWriter {
  return new IntegerWriter(
    type,
    kind === 'date' ? 1 : 2,
    rows,
    (value) => (typeof value === 'string' ? parseTemporal(value, kind) : undefined),
    (value) => (typeof value === 'string' ? nearestTemporal(value, kind) : undefined),
  );
}

class FloatWriter extends FixedWidthWriter {
  private readonly bits: Int32Array;

  constructor(
    type: DataType,
    private readonly float: Float32Array | Float64Array,
    rows: number,
  ) {
    super(type, float.byteLength / 4, rows);
    this.bits = wordsOf(float);
  }

  push(value: Value): boolean {
    const numeric = isNumeric(value);
    const start = this.present.length * this.bits.length;
    this.pushInteger(numeric ? 0 : undefined);
    if (!numeric) return value === null;
    this.float[0] = Number(value);
    for (let word = 0; word < this.bits.length; word++) this.words[start + word] = this.bits[word] as number;
    return Object.is(this.bits.length === 1 ? shortestFloat(this.float[0]) : this.float[0], value);
  }
}

class BinaryWriter extends BytesWriter {
  push(value: Value): boolean {
    if (value instanceof Uint8Array) this.pushBytes(value);
    else this.closeSpan(0, false);
    return value === null || value instanceof Uint8Array;
  }
}

class TextWriter extends BytesWriter {
  constructor(
    type: DataType,
    rows: number,
    private readonly kind: ColumnType['kind'],
  ) {
    super(type, rows);
  }

  push(value: Value): boolean {
    if (value === null) {
      this.closeSpan(0, false);
      return true;
    }
    if (this.kind === 'struct') {
      const json = valueToJson(value);
      return this.pushText(json) && sameValue(parseJsonValue(json), value);
    }
    const text = typeof value === 'string' ? value : valueToText(value);
    return this.pushText(text) && (this.kind === 'decimal' ? isNumeric(value) && !text.includes('e') : text === value);
  }
}

/** Lists have one member, the element, and maps two, the key and the value. */
class CollectionWriter extends SpanWriter {
  constructor(
    type: DataType,
    rows: number,
    private readonly members: readonly ColumnWriter[],
  ) {
    super(type, rows);
  }

  override get bytes(): number {
    return bytesIn(this.members);
  }

  private get isMap(): boolean {
    return this.members.length === 2;
  }

  private partsOf(value: Value): (readonly Value[])[] | undefined {
    if (this.isMap) return isRow(value) ? [Object.keys(value), Object.values(value)] : undefined;
    return isList(value) ? [value] : undefined;
  }

  push(value: Value): boolean {
    const parts = this.partsOf(value);
    let exact = parts !== undefined || value === null;
    for (const [at, member] of this.members.entries()) {
      for (const item of parts?.[at] ?? []) exact = member.push(item) && exact;
    }
    this.closeSpan(parts?.[0]?.length ?? 0, parts !== undefined);
    return exact;
  }

  protected contentCopierFrom({ children }: Data): Copier {
    return copierOfAll(this.members, this.isMap ? (children[0] as Data).children : children);
  }

  finish(): Data {
    const children = this.members.map((member) => member.finish());
    if (!this.isMap) return this.dataOf(this.finishOffsets(), undefined, children);
    const type = this.type.children[0]?.type as Struct;
    return this.dataOf(this.finishOffsets(), undefined, [makeData({ type, length: this.end, nullCount: 0, children })]);
  }
}

class StructWriter extends ColumnWriter {
  constructor(
    type: DataType,
    private readonly members: ReadonlyMap<string, ColumnWriter>,
  ) {
    super(type);
  }

  override get bytes(): number {
    return bytesIn(this.members.values());
  }

  push(value: Value): boolean {
    const row = isRow(value) ? value : undefined;
    let exact = row ? Object.keys(row).every((name) => this.members.has(name)) : value === null;
    for (const [name, member] of this.members) exact = member.push(row?.[name] ?? null) && exact;
    this.present.push(row !== undefined);
    return exact;
  }

  copierFrom(data: Data): Copier {
    const [copyMembers, presence] = [copierOfAll([...this.members.values()], data.children), presenceOf(data)];
    return (start, end) => {
      copyMembers(start, end);
      this.present.copy(presence, start, end);
    };
  }

  finish(): Data {
    const children = [...this.members.values()].map((member) => member.finish());
    return this.dataOf(undefined, undefined, children);
  }
}

/** `rows` is how many to make room for. */
export function writerOf(field: Field, rows: number): ColumnWriter {
  const [type, arrow] = [storedType(field.type), arrowType(field)];
  const members = new Map(nestedFields(field).map((member) => [member.name, writerOf(member, rows)]));
  switch (type.kind) {
    case 'boolean':
      return new BooleanWriter(arrow);
    case 'int':
      return new IntegerWriter(arrow, 1, rows, intOf);
    case 'long':
      return new IntegerWriter(arrow, 2, rows, longOf);
    case 'float':
      return new FloatWriter(arrow, new Float32Array(1), rows);
    case 'double':
      return new FloatWriter(arrow, new Float64Array(1), rows);
    case 'decimal':
      return new IntegerWriter(arrow, 4, rows, (value) => unscaledOf(value, type.precision ?? 0, type.scale ?? 0));
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return temporalWriter(arrow, type.kind, rows);
    case 'binary':
      return new BinaryWriter(arrow, rows);
    case 'list':
    case 'map':
      return new CollectionWriter(arrow, rows, [...members.values()]);
    case 'struct':
      return new StructWriter(arrow, members);
    default:
      return new TextWriter(arrow, rows, field.type.kind);
  }
}

/** For instants that are at hand as microseconds since 1970, not as text. */
export function microsWriterOf(field: Field, rows: number): ColumnWriter {
  return new IntegerWriter(arrowType(field), 2, rows, longOf);
}
