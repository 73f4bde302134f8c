import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { extendLayout, layoutOf, propertiesOf } from '../../../functions/search/objects/layout.js';
import { propertyName, tenantName } from '../../../functions/search/objects/names.js';
import { decodeRow, encodeRow } from '../../../functions/search/objects/property-values.js';
import type { ColumnType } from '../../../shared/values/column-type.js';
import { compareValues } from '../../../shared/values/compare.js';
import { Decimal, newRow, toInteger, type Value } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { scratchFolder, testContext } from '../../support/context.js';
import { searchApp } from '../../support/search.js';

function roundTrip(type: ColumnType, value: Value) {
  const layout = extendLayout([], { columns: [{ name: 'x', type }], keyColumns: [] });
  return decodeRow(layout, JSON.parse(JSON.stringify(encodeRow(layout, newRow({ x: value }))))).x;
}

describe('names', () => {
  test.for([
    ['id', 'id_'],
    ['_id', '_id_'],
    ['Vector', 'vector_'],
    ['max_temp', 'max_temp_'],
    ['UnitPrice', 'unitPrice'],
    ['unit price', 'unit_price'],
    ['année', 'annee'],
    ['2nd', '_2nd'],
    ['__deleted', '_deleted'],
  ])('the column %s is the property %s', ([column, name]) => {
    expect(propertyName(column!, new Set())).toBe(name);
  });

  test('any columns get legal properties that differ in more than case, and the collection gives the layout back', () => {
    const column = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1 }),
      fc.stringMatching(/^[aA_ ]{1,3}(_number)?$/),
      fc.constantFrom('_key', 'id', 'x'.repeat(300)),
    );
    fc.assert(
      fc.property(fc.uniqueArray(column), (names) => {
        const layout = extendLayout([], {
          columns: names.map((name) => ({ name, type: { kind: 'long' } })),
          keyColumns: [],
        });
        const properties = propertiesOf(layout);
        for (const { name } of properties) expect(name).toMatch(/^(?!__)[a-z_]\w{0,230}$/);
        expect(new Set(properties.map(({ name }) => name.toLowerCase())).size).toBe(properties.length);
        expect(layoutOf(properties)).toEqual(layout);
      }),
    );
  });

  test("every tenant gets a legal name, and no value can take another's", () => {
    expect(tenantName('Shop-1_a')).toBe('Shop-1_a');
    fc.assert(
      fc.property(fc.string({ unit: 'binary', maxLength: 100 }), (value) => {
        const name = tenantName(`${value}!`);
        expect(name).toMatch(/^[\w-]{1,64}$/);
        expect(tenantName(name)).not.toBe(name);
      }),
    );
  });
});

describe('values', () => {
  test('no number loses a digit, whatever type its column had at first', () => {
    const integer = fc.oneof(
      fc.bigInt(-(10n ** 30n), 10n ** 30n),
      fc.bigInt(-(10n ** 16n), 10n ** 16n),
      fc.bigInt(-99n, 99n),
    );
    const number = fc.oneof(
      integer.map(toInteger),
      fc.tuple(integer, fc.nat(20)).map(([unscaled, scale]) => Decimal.fromUnscaled(unscaled, scale)),
    );
    const type = fc.constantFrom<ColumnType>(
      { kind: 'int' },
      { kind: 'long' },
      { kind: 'double' },
      { kind: 'decimal' },
      { kind: 'decimal', precision: 10, scale: 2 },
    );
    const digits = (value) =>
      new Decimal(
        Number.isFinite(value) || /e/.test(String(value))
          ? Number(value).toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
          : String(value),
      );
    fc.assert(
      fc.property(type, number, (type, value) => {
        expect(compareValues(digits(roundTrip(type, value)), digits(value))).toBe(0);
      }),
      { numRuns: 1000 },
    );
  });

  test.for([
    ['date', '2024-02-29'],
    ['date', '+294247-01-10'],
    ['date', '0001-01-01'],
    ['timestamp', '2024-03-31T02:30:00.000001'],
    ['timestamptz', '2024-03-31T02:30:00.123456789Z'],
    ['timestamptz', '-infinity'],
    ['time', '838:59:59.000000'],
    ['json', '{"n":9007199254740993}'],
    ['boolean', 'was once a boolean'],
  ] as const)('the %s %s comes back as it was', ([kind, value]) => {
    expect(roundTrip({ kind }, value)).toBe(value);
  });

  test('a row without a key is a dead letter that says what to set', async () => {
    const refusals = await (await searchApp('')).write(new ChangeStream().insert({ name: 'a' }, { key: null }));
    expect(refusals).toMatchObject([{ error: { kind: 'no-row-key' } }]);
  });
});

describe('computed properties', () => {
  function withModule(source: string) {
    const directory = scratchFolder();
    writeFileSync(join(directory, 'computed.mjs'), source);
    return searchApp('computed: ./computed.mjs', '', { directory });
  }

  test("the example's feature array reads columns that are not stored, and follows a partial update", async () => {
    const module = fileURLToPath(new URL('../../../examples/shop/features.mjs', import.meta.url));
    const [app, stream] = [
      await searchApp(`properties: [name], computed: ${JSON.stringify(module)}`),
      new ChangeStream(),
    ];
    await app.write(stream.insert({ id: 1, name: 'a', price: new Decimal('19.90'), weight: 0.25, stock: 3 }));
    await app.write(stream.update({ id: 1, name: 'a', stock: 2 }, { missing: ['price', 'weight'] }));
    expect((await app.find('')).hits[0]?.properties).toEqual({ name: 'a', features: [3.04, 0.25, 2] });
  });

  test('a function that throws or gives another type refuses its row alone, without quoting it', async () => {
    const app = await withModule(
      `export default { columns: ['name'], properties: { n: { type: 'int', compute: ({ name }) => JSON.parse(name) } } }`,
    );
    const stream = new ChangeStream();
    const refusals = await app.write(...['1', 'private', '1.5', 'null'].map((name, id) => stream.insert({ id, name })));
    expect(refusals.map(({ error }) => error.message)).toEqual([
      'The computed property n threw a SyntaxError.',
      'The computed property n is no int.',
    ]);
    expect((await app.names()).sort()).toEqual(['1', 'null']);
  });

  test.for([
    ['export default {', 'Cannot load'],
    ["export default { columns: [], properties: { n: { type: 'float', compute() {} } } }", 'properties.n.type'],
  ])('the module `%s` is a config error', async ([source, message]) => {
    await expect(withModule(source!)).rejects.toMatchObject({
      kind: 'config',
      message: expect.stringContaining(message!),
    });
  });
});

test.for([
  ['tables: { a: { search: { collection: Same } }, b: { search: { collection: same } } }', 'a has the same collection'],
  ['tables: { a: { search: { collection: "my products" } } }', 'only letters, digits and _'],
  ['tables: { a: { exclude: cost, search: { properties: [cost] } } }', 'cost is under exclude'],
  ['tables: { a: { search: { tenantKeys: { x: some-key } } } }', 'Name the column that holds the tenant'],
  ['embeddings: { model: m }', 'exactly one of: url, folder, vectorizer'],
  ['embeddings: { url: "https://example.com" }', 'Add model'],
  ['embeddings: { vectorizer: text2vec-openai }', 'runs inside Weaviate'],
])('the config `%s` is refused with a remedy', async ([yaml, remedy]) => {
  await expect(testContext(yaml!)).rejects.toThrow(remedy);
});

test('each misspelt column of the settings is reported once, with the remedy', async () => {
  const app = await searchApp(`properties: [name, prize], embed: "{nmae} {seo.title}", where: 'stok != 0'`);
  const stream = new ChangeStream();
  for (const id of [1, 2]) await app.write(stream.insert({ id, name: 'hat', price: 1, stock: 1, seo: '{}' }));
  expect(app.logs).toMatchObject(
    ['prize', 'nmae', 'stok'].map((column) => ({
      message: `tables.products.search names ${column}, but the table has no such column.`,
      fields: { remedy: expect.stringContaining('fanout reindex products') },
    })),
  );
});

test('a dropped column is reported once, and a partition that lags behind an added one is not', async () => {
  const [app, stream] = [await searchApp(''), new ChangeStream()];
  const lagging = stream.insert({ id: 1, name: 'hat' }, { partition: 1 });
  await app.write(stream.insert({ id: 2, name: 'cap', colour: 'red' }), lagging);
  expect(app.logs).toEqual([]);
  for (const id of [3, 5])
    await app.write(stream.insert({ id, name: 'a', colour: 'b' }), stream.insert({ id: id + 1, name: 'c' }));
  expect(app.logs).toMatchObject([
    { message: expect.stringContaining('colour is gone'), fields: { remedy: expect.stringContaining('--repair') } },
  ]);
});

test('half a surrogate pair is stored as Weaviate would store it', () => {
  expect(roundTrip({ kind: 'string' }, 'a \ud800 🙂')).toBe('a \ufffd 🙂');
});
