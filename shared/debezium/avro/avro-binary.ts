import { type Integer, newRow, toInteger, type Value } from '../../values/value.js';
import { malformed } from '../faults.js';
import { MAX_DEPTH, tooDeep } from '../wire/json.js';
import { utf8Of } from '../wire/text.js';
import type { AvroType } from './avro-type.js';

const LONGEST_VARINT = 10;
// Nulls and empty records take no bytes, so a count alone could ask for any number of them.
const VALUES_PER_BYTE = 8;
const FREE_VALUES = 100_000;

/** The shortest number that is this 32-bit float, which is what the JSON converter would have written. */
function shortestFloat(float: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Object.is(Math.fround(short), float)) return short;
  }
  return float;
}

/** Reads Avro's binary encoding into the values that JSON would give, with exact longs and within bounds. */
class AvroReader {
  private at = 0;
  private valuesLeft: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly subject: string,
  ) {
    this.valuesLeft = FREE_VALUES + bytes.length * VALUES_PER_BYTE;
  }

  whole(type: AvroType): Value {
    const value = this.value(type, 0);
    return this.at === this.bytes.length ? value : this.fail();
  }

  private value(type: AvroType, depth: number): Value {
    if (this.valuesLeft-- === 0) this.fail();
    if (depth > MAX_DEPTH) throw tooDeep(this.subject);
    switch (type.kind) {
      case 'null':
        return null;
      case 'boolean':
        return this.choice([false, true], this.bytes[this.at++]);
      case 'int':
      case 'long':
        return this.long();
      case 'float':
        return shortestFloat(this.take(4).readFloatLE());
      case 'double':
        return this.take(8).readDoubleLE();
      case 'bytes':
        return this.take(this.long());
      case 'fixed':
        return this.take(type.size);
      case 'string':
        return this.string();
      case 'enum':
        return this.choice(type.symbols, this.long());
      case 'union':
        return this.value(this.choice(type.branches, this.long()), depth);
      default:
        return this.container(type, depth + 1);
    }
  }

  private container(type: Extract<AvroType, { kind: 'array' | 'map' | 'record' }>, depth: number): Value {
    if (type.kind === 'array') {
      const items: Value[] = [];
      this.blocks(() => items.push(this.value(type.items, depth)));
      return items;
    }
    const row = newRow();
    if (type.kind === 'record') {
      for (const [name, field] of type.fields) row[name] = this.value(field, depth);
    } else {
      this.blocks(() => {
        row[this.string()] = this.value(type.items, depth);
      });
    }
    return row;
  }

  private blocks(readItem: () => void): void {
    for (let count = Number(this.long()); count !== 0; count = Number(this.long())) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) this.long();
      for (let left = Math.abs(count); left > 0; left--) readItem();
    }
  }

  private long(): Integer {
    const start = this.at;
    let zigzag = 0;
    for (let weight = 1, byte = 0x80; byte >= 0x80; weight *= 0x80) {
      byte = this.bytes[this.at++] ?? this.fail();
      zigzag += (byte & 0x7f) * weight;
      if (this.at - start > LONGEST_VARINT) this.fail();
    }
    if (zigzag <= Number.MAX_SAFE_INTEGER) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    const wide = this.bytes.subarray(start, this.at).reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return toInteger((wide >> 1n) ^ -(wide & 1n));
  }

  private string(): string {
    return utf8Of(this.take(this.long()), this.subject);
  }

  private take(length: Integer): Buffer {
    if (!Number.isInteger(length) || length < 0 || length > this.bytes.length - this.at) this.fail();
    this.at += Number(length);
    return this.bytes.subarray(this.at - Number(length), this.at);
  }

  private choice<Choice>(choices: readonly Choice[], index: Integer | undefined): Choice {
    return choices[Number(index)] ?? this.fail();
  }

  private fail(): never {
    throw malformed(
      `${this.subject} does not fit its Avro schema, near byte ${this.at}.`,
      'Check that schemaRegistry names the registry, and the kind of id, that the connector uses.',
    );
  }
}

export function readAvro(type: AvroType, bytes: Buffer, subject: string): Value {
  return new AvroReader(bytes, subject).whole(type);
}
