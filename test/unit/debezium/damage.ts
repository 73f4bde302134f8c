import fc from 'fast-check';
import type { SourceRecord } from '../../../shared/debezium/index.js';

const TOKENS = /"(?:[^"\\]|\\.)*"|-?\d[\d.E]*|null|true|false/g;
const SPLINTERS = ['', '"', '\\', '{', '}', '[', ']', ',', ':', '0', '-', '.', 'e', ' ', '\n', '\0', '\xff', '\xc3'];
const STAND_INS = [
  ...['null', 'true', '0', '-1', '1.5', '1e999999999', '9'.repeat(60), '-9223372036854775808', '2147483648'],
  ...['""', '"x"', '"d"', '"r"', '"t"', '"struct"', '"map"', '"bytes"', '"__proto__"', '"99999999999"', '"AA=="'],
  ...['"mongodb"', '"cassandra"', '"oracle"', '"{\\"$date\\":{}}"', '"{\\"_id\\":{\\"$binary\\":1}}"'],
  ...['[]', '[null]', '{}', '{"scale":2147483647,"value":"AQ=="}', '{"value":{}}'],
];

function damagedBytes(bytes: Buffer) {
  const text = bytes.toString('latin1');
  const tokens = [...text.matchAll(TOKENS)];
  const splice = (at: number, length: number, insert: string) =>
    Buffer.from(text.slice(0, at) + insert + text.slice(at + length), 'latin1');
  const place = fc.noBias(fc.nat(text.length));
  const edits = fc.tuple(place, fc.nat(2), fc.constantFrom(...SPLINTERS)).map((edit) => splice(...edit));
  if (tokens.length === 0) return edits;
  // Most of a record is its schema, so its end is aimed at as often as the whole.
  const token = fc.noBias(fc.oneof(fc.constantFrom(...tokens), fc.constantFrom(...tokens.slice(-80))));
  const swaps = fc
    .tuple(token, fc.constantFrom(...STAND_INS))
    .map(([old, next]) => splice(old.index, old[0].length, next));
  return fc.oneof({ arbitrary: swaps, weight: 3 }, { arbitrary: edits, weight: 1 });
}

/** The record with a few bytes changed, or with one JSON token swapped for another. */
export function damaged(record: SourceRecord): fc.Arbitrary<SourceRecord> {
  const sides = (['key', 'value', 'value', 'value'] as const).flatMap((side) => {
    const bytes = record[side];
    return bytes ? damagedBytes(bytes).map((broken) => ({ ...record, [side]: broken })) : [];
  });
  return fc.oneof(...sides);
}
