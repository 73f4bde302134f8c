import { Decimal, isList, type Value } from './value.js';

function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex');
}

/** JSON with every digit kept. Bytes are hex, and numbers that JSON lacks (`NaN`) are strings. */
export function valueToJson(value: Value): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (value instanceof Decimal) return /\d$/.test(value.text) ? value.text : `"${value.text}"`;
  if (value instanceof Uint8Array) return `"${hex(value)}"`;
  if (isList(value)) return `[${value.map(valueToJson).join(',')}]`;
  const members = Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}:${valueToJson(member)}`);
  return `{${members.join(',')}}`;
}

/** The value as a person reads it: text as it is, bytes in hex, lists and structs as JSON, null as nothing. */
export function valueToText(value: Value): string {
  if (value === null) return '';
  if (typeof value !== 'object' || value instanceof Decimal) return String(value);
  return value instanceof Uint8Array ? hex(value) : valueToJson(value);
}
