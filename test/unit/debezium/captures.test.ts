import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Row, sourceTableOf, type Value, valueToJson, valueToText } from '../../../shared/debezium/index.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import { Decimal, isList, isRow, mapRow } from '../../../shared/values/value.js';
import { CAPTURES, captureRecords, expectedText } from '../../support/captures.js';
import { decodeRecords, typesOf } from '../../support/debezium.js';

const DECLARED = { 'postgres-shop-no-schemas': { price: 'decimal(10,2)', updated_at: 'timestamptz' } };
const KINDS = {
  int: /^(int|long)$/,
  float: /^(float|double)$/,
  text: /^(string|json)$/,
  bool: /^boolean$/,
  bytes: /^binary$/,
};

const optionsOf = (name: string) => ({ columns: DECLARED[name] });
const asText = (value: Value) => (isList(value) ? value.map(asText) : value === null ? null : valueToText(value));
const sorted = (rows: readonly Row[]) => rows.map((row) => valueToJson(Object.entries(row).sort())).sort();

/** The databases print floats their own way, and Cassandra prints milliseconds. */
function expectedRows(name: string) {
  const { types, rows } = JSON.parse(expectedText(name));
  const canonical = (text, column) => {
    if (text !== null && types[column] === 'float') return String(Number(text));
    return text !== null && types[column] === 'timestamptz' ? text.replace(/(\.\d{3})Z$/, '$1000Z') : text;
  };
  return rows.map((row) => mapRow(row, canonical));
}

/** A column that a row never had is null in the database. */
function actualRows(name: string, rows: readonly Row[]) {
  const { types } = JSON.parse(expectedText(name));
  return rows.map((row) => mapRow(types, (_, column) => asText(row[column] ?? null)));
}

describe.each(CAPTURES.filter((name) => !name.startsWith('mongodb')))('%s', (name) => {
  test.each([1, 7, 1000])("gives the database's rows in batches of %i", async (size) => {
    const { rows, errors, warnings } = await decodeRecords(captureRecords(name), optionsOf(name), size);
    expect([errors, warnings]).toEqual([[], []]);
    expect(sorted(actualRows(name, rows))).toEqual(sorted(expectedRows(name)));
  });

  test("has the database's key and types", async () => {
    const { key, types } = JSON.parse(expectedText(name));
    const { changes } = await decodeRecords(captureRecords(name), optionsOf(name));
    const last = changes.findLast(({ after }) => after);
    expect(Object.keys(last?.key ?? {})).toEqual(key);
    for (const [column, kind] of Object.entries<string>(types)) {
      expect(typesOf(last)[column], column).toMatch(KINDS[kind] ?? new RegExp(`^${kind}\\b`));
    }
  });
});

test('the MongoDB capture gives the documents, with nested values as JSON', async () => {
  const { documents } = parseJsonValue(expectedText('mongodb-articles')) as { documents: Row[] };
  const column = (value: Value, name: string) => {
    if (isRow(value) && value.$date) {
      const date = new Date(isRow(value.$date) ? Number(value.$date.$numberLong) : String(value.$date));
      return date.toISOString().replace('Z', '000Z');
    }
    if (isRow(value) && (value.$oid || value.$numberDecimal)) return value.$oid ?? value.$numberDecimal;
    if (isRow(value) && isRow(value.$binary)) return Buffer.from(String(value.$binary.base64), 'base64');
    if (value instanceof Decimal) return Number(value.text);
    return name === '_id' && value === '42' ? '"42"' : value;
  };
  const texts = (row: Row) => mapRow(row, (value) => (value === null ? null : valueToText(value)));
  const { rows, errors } = await decodeRecords(captureRecords('mongodb-articles'));
  expect(errors).toEqual([]);
  expect(sorted(rows.map(texts))).toEqual(sorted(documents.map((document) => texts(mapRow(document, column)))));
});

test('the Cassandra capture gives the same rows in any order and any batches', async () => {
  const all = captureRecords('cassandra-pages');
  const expected = sorted(expectedRows('cassandra-pages'));
  const orders = fc.shuffledSubarray(all, { minLength: all.length });
  await fc.assert(
    fc.asyncProperty(orders, fc.integer({ min: 1, max: 50 }), async (shuffled, size) => {
      const renumbered = shuffled.map((record, offset) => ({ ...record, offset: BigInt(offset) }));
      const { rows } = await decodeRecords(renumbered, {}, size);
      expect(sorted(actualRows('cassandra-pages', rows))).toEqual(expected);
    }),
    { numRuns: 8 },
  );
});

test.each(['postgres-shop', 'postgres-order-lines', 'mariadb-shop'])(
  '%s gives the same rows as bare values, without keys or headers',
  async (name) => {
    const bare = captureRecords(name).map((record) => ({ ...record, key: null, headers: [] }));
    const { rows, errors } = await decodeRecords(bare, { key: JSON.parse(expectedText(name)).key });
    expect(errors).toEqual([]);
    expect(sorted(actualRows(name, rows))).toEqual(sorted(expectedRows(name)));
  },
);

test('without schemas or declarations, the price and the time each bring one warning with the line to add', async () => {
  const { warnings, changes } = await decodeRecords(captureRecords('postgres-shop-no-schemas'));
  expect(warnings).toEqual([
    expect.stringContaining('columns: { price: "decimal(10,2)" }'),
    expect.stringContaining('columns: { updated_at: timestamptz }'),
  ]);
  expect(typesOf(changes[0]).price).toBe('string');
});

test('an event names its own table, unless it is flattened', () => {
  for (const name of CAPTURES) {
    const table = name.endsWith('flattened') ? undefined : JSON.parse(expectedText(name)).table;
    expect(sourceTableOf(captureRecords(name)[0])).toBe(table);
  }
});
