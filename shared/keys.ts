import { v5 as uuidV5 } from 'uuid';
import { valueToJson } from './values/text.js';
import { Decimal, type Row, type Value } from './values/value.js';

// 1.5 and 1.50 are one key, and stay one when the column's scale grows.
function keyPart(value: Value): string {
  const json = valueToJson(value);
  return value instanceof Decimal && json.includes('.') ? json.replace(/\.?0*$/, '') : json;
}

/** The key as compact JSON with its columns sorted by name, such as `{"line":"3","order_no":"A1"}`. */
export function keyText(key: Row): string {
  const members = Object.keys(key)
    .sort()
    .map((column) => `${JSON.stringify(column)}:${keyPart(key[column] ?? null)}`);
  return `{${members.join(',')}}`;
}

/** The string behind an object id: the table, a colon and the key, such as `products:{"id":42}`. */
export function canonicalKey(table: string, key: Row): string {
  return `${table}:${keyText(key)}`;
}

/** Equals a Weaviate client's `generateUuid5(canonicalKey(table, key))`. */
export function objectId(table: string, key: Row): string {
  return uuidV5(Buffer.from(canonicalKey(table, key)), uuidV5.DNS);
}
