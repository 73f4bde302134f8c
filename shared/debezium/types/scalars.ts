import type { ColumnType } from '../../values/column-type.js';
import { valueToJson } from '../../values/text.js';
import { Decimal, type Integer, isList, isRow, mapRow, toInteger, type Value } from '../../values/value.js';
import { Mismatch } from '../faults.js';

/** Turns a column's wire values into exact ones. `read` never sees a null, and throws a `Mismatch`. */
export interface ValueReader {
  readonly type: ColumnType;
  read(wire: Value): Value;
}

export function readNullable(reader: ValueReader, wire: Value | undefined): Value {
  return wire === null || wire === undefined ? null : reader.read(wire);
}

export function isInteger(wire: Value | undefined): wire is Integer {
  return typeof wire === 'bigint' || Number.isSafeInteger(wire);
}

export function fitsLong(integer: Integer): boolean {
  return typeof integer === 'number' || BigInt.asIntN(64, integer) === integer;
}

/** Also from digits in a string, and from a number written as `12.0`. */
export function integerOf(wire: Value | undefined): Integer {
  if (isInteger(wire)) return wire;
  const digits = typeof wire === 'string' || wire instanceof Decimal ? /^(-?\d{1,40})(\.0+)?$/.exec(`${wire}`) : null;
  if (!digits?.[1]) throw new Mismatch('a whole number');
  return toInteger(BigInt(digits[1]));
}

export function int32Of(wire: Value | undefined): number {
  const integer = integerOf(wire);
  if (typeof integer === 'number' && (integer | 0) === integer) return integer;
  throw new Mismatch('a whole number of 32 bits');
}

export function int64Of(wire: Value): Integer {
  const integer = integerOf(wire);
  if (fitsLong(integer)) return integer;
  throw new Mismatch('a whole number of 64 bits');
}

/** Debezium's and Jackson's words for what JSON has no number for. */
export const NOT_FINITE: ReadonlyMap<string, number> = new Map([
  ['NaN', Number.NaN],
  ['NAN', Number.NaN],
  ['Infinity', Number.POSITIVE_INFINITY],
  ['POSITIVE_INFINITY', Number.POSITIVE_INFINITY],
  ['-Infinity', Number.NEGATIVE_INFINITY],
  ['NEGATIVE_INFINITY', Number.NEGATIVE_INFINITY],
]);

export const NUMBER_TEXT = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;

function floatOf(wire: Value): number {
  if (typeof wire === 'number') return wire;
  const text = typeof wire === 'string' || typeof wire === 'bigint' || wire instanceof Decimal ? String(wire) : '';
  const number = NUMBER_TEXT.test(text) && Number.isFinite(Number(text)) ? Number(text) : NOT_FINITE.get(text);
  if (number === undefined) throw new Mismatch('a floating-point number');
  return number;
}

export function stringOf(wire: Value | undefined): string {
  if (typeof wire === 'string') return wire;
  throw new Mismatch('text');
}

/** `Buffer.from` passes over characters that do not belong, which would turn any text into some bytes. */
export function bytesOf(wire: Value | undefined): Buffer {
  if (wire instanceof Uint8Array) return Buffer.from(wire);
  if (typeof wire === 'string' && /^[\w+/-]*={0,2}$/.test(wire) && wire.length % 4 !== 1) {
    return Buffer.from(wire, 'base64');
  }
  throw new Mismatch('bytes in base64');
}

export function bytesOfHex(wire: Value): Buffer {
  if (typeof wire === 'string' && wire.length % 2 === 0 && /^[\da-f]*$/i.test(wire)) return Buffer.from(wire, 'hex');
  throw new Mismatch('bytes in hex');
}

function booleanOf(wire: Value): boolean {
  if (typeof wire === 'boolean') return wire;
  // MySQL has no boolean of its own.
  if (wire === 0 || wire === 1) return wire === 1;
  throw new Mismatch('true or false');
}

function uuidOf(wire: Value): string {
  const text = wire instanceof Uint8Array ? Buffer.from(wire).toString('hex') : stringOf(wire);
  const groups = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/.exec(text.toLowerCase());
  if (!groups) throw new Mismatch('a UUID');
  return groups.slice(1).join('-');
}

export const BOOLEAN: ValueReader = { type: { kind: 'boolean' }, read: booleanOf };
export const INT: ValueReader = { type: { kind: 'int' }, read: int32Of };
export const LONG: ValueReader = { type: { kind: 'long' }, read: int64Of };
export const FLOAT: ValueReader = { type: { kind: 'float' }, read: floatOf };
export const DOUBLE: ValueReader = { type: { kind: 'double' }, read: floatOf };
export const STRING: ValueReader = { type: { kind: 'string' }, read: stringOf };
export const BINARY: ValueReader = { type: { kind: 'binary' }, read: bytesOf };
export const UUID: ValueReader = { type: { kind: 'uuid' }, read: uuidOf };
export const JSON_TEXT: ValueReader = {
  type: { kind: 'json' },
  read: (wire) => (typeof wire === 'string' ? wire : valueToJson(wire)),
};

export function listOf(element: ValueReader): ValueReader {
  return {
    type: { kind: 'list', element: element.type },
    read(wire) {
      if (!isList(wire)) throw new Mismatch('a list');
      return wire.map((item) => readNullable(element, item));
    },
  };
}

export function mapOf(value: ValueReader): ValueReader {
  return {
    type: { kind: 'map', value: value.type },
    read(wire) {
      if (!isRow(wire)) throw new Mismatch('a map');
      return mapRow(wire, (member) => readNullable(value, member));
    },
  };
}
