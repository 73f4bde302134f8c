import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { readMirror } from '../../functions/lake/read-mirror.js';
import { CAPTURES, expectedText } from '../support/captures.js';
import { ChangeStream } from '../support/changes.js';
import { collect } from '../support/collect.js';
import { everyType } from './lake/every-type.js';
import { compactWithJava, ENGINES, type Scan, type TextRow } from './lake/readers.js';
import { asInDatabase, comparable, openTable } from './lake/tables.js';
import { type Scratch, scratchFolder } from './stack/process.js';

const DECLARED = { 'postgres-shop-no-schemas': { price: 'decimal(10,2)', updated_at: 'timestamptz' } };
const SIZES = [1, 7, 1000];
const TYPES = everyType();

const scans = new Map<string, Scan>();
let scratch: Scratch;

type Opened = Awaited<ReturnType<typeof openTable>>;

function expose(name: string, { mirror, changelog }: Opened) {
  scans.set(name, { table: mirror }).set(`${name} changes`, { table: changelog });
}

async function withEveryType(name: string, settings = {}) {
  const table = await openTable(name, { storage: scratch.path, lake: { mirrorFileRows: 1, ...settings } });
  for (const batch of TYPES.batches) {
    await table.write(batch);
    await table.merge();
  }
  expose(name, table);
  return table;
}

async function makeCaptures() {
  for (const capture of CAPTURES) {
    for (const size of SIZES) {
      const table = await openTable(`${capture}-${size}`, { storage: scratch.path }, { columns: DECLARED[capture] });
      await table.load(capture, size, 20);
      // Engines would spend their time opening a hundred files of one row.
      if (size === 1) await table.maintain();
      expose(`${capture} ${size}`, table);
    }
  }
}

async function makeTypes() {
  const { mirror } = await withEveryType('evolved');
  scans.set('by counter', { table: mirror, equal: ['counter', -2_147_483_648] });
  scans.set('by long text', { table: mirror, equal: ['label', TYPES.longText] });
  scans.set('by emoji', { table: mirror, equal: ['label', '🙂'] });

  const maintained = await withEveryType('maintained', { keepSnapshotsFor: '1s' });
  await maintained.maintain();
  vi.setSystemTime(Date.now() + 2 * 3_600_000);
  const { expired, removed } = await maintained.maintain().finally(() => vi.useRealTimers());
  expect([expired, removed]).not.toContain(0);
}

/** Another engine rewrites both tables while a change waits for its merge. Then all comes again, and more. */
async function makeForeign() {
  const table = await withEveryType('foreign');
  const [{ stream, columns }, { context }] = [TYPES, table];
  const [insert, update] = [stream.insert({ id: 0 }, { columns }), stream.update({ id: 0, code: 'x' }, { columns })];
  const deletes = [stream.delete({ id: 0 }), stream.tombstone({ id: 0 })];
  const before = await collect((await readMirror(context, table.table)).rows);
  await table.write([insert]);
  await compactWithJava([table.mirror, table.changelog]);
  await table.write([...TYPES.batches.flat(), insert, update]);
  expect(await table.merge()).toBe(2);
  await table.write(deletes);
  await table.merge();
  await table.maintain();
  expect(await collect((await readMirror(context, table.table)).rows)).toEqual(before);
}

beforeAll(async () => {
  scratch = await scratchFolder('lake');
  await makeCaptures();
  await makeTypes();
  await makeForeign();
  const [emptied, stream] = [await openTable('emptied', { storage: scratch.path }), new ChangeStream()];
  await emptied.write([stream.insert({ id: 1 }), stream.delete({ id: 1 })]);
  await emptied.merge();
  expose('emptied', emptied);
});

afterAll(() => scratch.remove());

describe.each(Object.entries(ENGINES))('%s', (_, read) => {
  const results = new Map<string, TextRow[]>();
  const rowsOf = (name: string) => results.get(name)!;

  beforeAll(async () => {
    const tables = await read([...scans.values()]);
    for (const [at, name] of [...scans.keys()].entries()) results.set(name, tables[at]!);
  });

  test.each(CAPTURES.filter((name) => !name.startsWith('mongodb')))(
    'reads the database of %s from the mirror',
    (capture) => {
      for (const size of SIZES) {
        const [found, expected] = asInDatabase(capture, rowsOf(`${capture} ${size}`));
        expect(found, `batches of ${size}`).toEqual(expected);
      }
    },
  );

  test("reads MongoDB's documents, the same at every batch size", () => {
    const [first, ...others] = SIZES.map((size) => comparable(rowsOf(`mongodb-articles ${size}`)));
    const titles = (rows: Record<string, unknown>[]) => rows.map(({ slug, title = null }) => `${slug} ${title}`).sort();
    expect(titles(first!)).toEqual(titles(JSON.parse(expectedText('mongodb-articles')).documents));
    expect(first).toContainEqual(
      expect.objectContaining({ _id: '9007199254740993', meta: '{"lang":"en","words":126}' }),
    );
    expect(others).toEqual([first, first]);
  });

  test.each(CAPTURES)('reads the same changelog of %s at every batch size, with each offset once', (capture) => {
    const [first, ...others] = SIZES.map((size) =>
      comparable(
        rowsOf(`${capture} ${size} changes`).map((row) => ({
          ...row,
          at: `${row._partition}/${row._offset}`,
          op: row._op!,
        })),
      ),
    );
    expect(new Set(first!.map((row) => row.at)).size).toBe(first!.length);
    expect(others).toEqual([first, first]);
  });

  test.each(['evolved', 'maintained', 'foreign'])('reads every type from the %s tables', (name) => {
    const changes = rowsOf(`${name} changes`);
    const ofTypes = changes.filter((row) => row.id !== '0');
    expect(comparable(rowsOf(name), TYPES.floats)).toEqual(comparable(TYPES.rows, TYPES.floats));
    expect(comparable(ofTypes, TYPES.floats)).toEqual(comparable(TYPES.changes, TYPES.floats));
    expect(changes).toHaveLength(name === 'foreign' ? 6 : 3);
  });

  test('finds rows through the column bounds', () => {
    const ids = ['by counter', 'by long text', 'by emoji'].map((name) => rowsOf(name).map((row) => row.id));
    expect(ids).toEqual([['1'], ['1'], ['3']]);
  });

  test('opens a mirror without rows', () => {
    expect([rowsOf('emptied'), rowsOf('emptied changes').map((row) => row._op)]).toEqual([[], ['insert', 'delete']]);
  });
});
