import { sameValue } from '../../values/compare.js';
import { isList, isRow, type Row, type Value } from '../../values/value.js';
import type { Schema } from '../wire/schema.js';

const MADE_UP_TEXT = /^(?:|1970-01-01(?:T00:00(?::00(?:\.0+)?)?)?Z?|00:00(?::00(?:\.0+)?)?Z)$/;
const ZERO_TEXT = /^(?:AA==|0(?:\.0+)?|\{\}|0{8}(?:-0{4}){3}-0{12}|P0Y0M0DT0H0M0S)$/;

function isBlank(wire: Value): boolean {
  if (typeof wire === 'string') return MADE_UP_TEXT.test(wire) || ZERO_TEXT.test(wire);
  if (wire instanceof Uint8Array) return wire.every((byte) => byte === 0);
  if (isList(wire)) return wire.length === 0;
  return isRow(wire) ? Object.values(wire).every(isBlank) : Number(wire) === 0;
}

/**
 * Under PostgreSQL's default replica identity only the key of an old row is known. The connector fills the other
 * columns with null, the column's default, or zero, and nothing in the event says that it did.
 */
export function isPadded(before: Row, keyColumns: readonly string[], schema: Schema | undefined): boolean {
  const others = Object.entries(before).filter(([name]) => !keyColumns.includes(name));
  const filled = others.filter(
    ([name, wire]) => !isBlank(wire) && !sameValue(wire, schema?.fields?.get(name)?.default),
  );
  if (filled.length === 0) return others.length > 0;
  // Without a schema, defaults look like data. A row that is mostly blank, and has text that real rows rarely have,
  // is padded all the same.
  const madeUp = others.some(([, wire]) => typeof wire === 'string' && MADE_UP_TEXT.test(wire));
  return !schema && madeUp && filled.length * 2 < others.length;
}
