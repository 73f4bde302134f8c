import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import type { Change } from '../../shared/change.js';
import { objectId } from '../../shared/keys.js';
import type { Column } from '../../shared/values/column-type.js';
import { Decimal, newRow, type Row } from '../../shared/values/value.js';
import { inBatches } from '../support/captures.js';
import { ChangeStream } from '../support/changes.js';
import type { searchApp } from '../support/search.js';

/** Makes a function like `searchApp`, whose apps all share one new collection. */
export type Place = () => typeof searchApp;

const typed = (types: Record<string, Column['type']>) => ({
  columns: Object.entries(types).map(([name, type]) => ({ name, type })),
});

/** What the search sink must do on every index. */
export function searchSinkConformance(name: string, place: Place, { runs }: { runs: number }) {
  const fresh = async (settings = '') => {
    const open = place();
    const app = await open(settings);
    return { app, stream: new ChangeStream(), another: (other = settings) => open(other, '', app.shared) };
  };

  describe(`the search sink on ${name}`, () => {
    test('a row can be found once written, and no longer after a bare tombstone that follows a restart', async () => {
      const { app, stream, another } = await fresh();
      await app.write(stream.insert({ id: 1, name: 'Linen shirt' }), stream.insert({ id: 2, name: 'Wool coat' }));
      expect((await app.find('SHIRT')).hits).toMatchObject([{ id: objectId('products', newRow({ id: 1 })) }]);
      await (await another()).write(stream.tombstone({ id: 1 }));
      expect(await app.names('shirt')).toEqual([]);
      expect(await app.names()).toEqual(['Wool coat']);
    });

    test('delete then insert in one batch leaves the new row, and a replay of the start changes nothing', async () => {
      const { app, stream } = await fresh();
      const changes = [
        stream.insert({ id: 1, name: 'a' }),
        stream.delete({ id: 1 }),
        stream.insert({ id: 1, name: 'b' }),
      ];
      await app.write(...changes);
      await app.write(...changes.slice(0, 2));
      expect(await app.names()).toEqual(['b']);
    });

    test('a column that the source left out keeps its value, also across a key change', async () => {
      const { app, stream } = await fresh();
      await app.write(stream.insert({ id: 1, name: 'a', body: 'long' }));
      await app.write(stream.update({ id: 1, name: 'b' }, { missing: ['body'] }));
      const leaving = stream.delete({ id: 1 }, { nextKey: newRow({ id: 2 }) });
      const arriving = stream.insert({ id: 2, name: 'b' }, { missing: ['body'], previousKey: newRow({ id: 1 }) });
      await app.write(leaving, { ...arriving, position: { ...arriving.position, source: leaving.position.source } });
      expect((await app.find('')).hits.map((hit) => hit.properties)).toEqual([{ id: '2', name: 'b', body: 'long' }]);
    });

    test('a late writer that lands on top of a newer row puts the newer row back', async () => {
      const { app, stream, another } = await fresh();
      const [old, newer] = [stream.insert({ id: 1, name: 'old' }), stream.update({ id: 1, name: 'new' })];
      const other = await another();
      const upsert = app.owner.index.upsert.bind(app.owner.index);
      vi.spyOn(app.owner.index, 'upsert').mockImplementationOnce(async (...args) => {
        await other.write(old, newer);
        return upsert(...args);
      });
      await app.write(old);
      expect(await app.names()).toEqual(['new']);
    });

    test('a row enters and leaves the index as it starts and stops matching where', async () => {
      const { app, stream } = await fresh(`properties: [name], where: 'status == "live"'`);
      for (const [status, names] of [
        ['draft', []],
        ['live', ['a']],
        ['draft', []],
      ] as const) {
        await app.write(stream.update({ id: 1, name: 'a', status }));
        expect(await app.names()).toEqual(names);
      }
    });

    test('a row that moves to another tenant leaves the first, even when the event has no before-image', async () => {
      const { app, stream } = await fresh('tenant: shop, properties: [name]');
      await app.write(
        stream.insert({ id: 1, name: 'hat', shop: 'a b' }),
        stream.insert({ id: 2, name: 'cap', shop: 'a_b' }),
      );
      await app.write(stream.update({ id: 1, name: 'hat', shop: 'Ünï' }));
      const names = (tenant: string) => app.names('', { tenant });
      expect(await Promise.all(['a b', 'a_b', 'Ünï', 'nobody'].map(names))).toEqual([[], ['cap'], ['hat'], []]);
      await app.write(
        stream.tombstone({ id: 1 }),
        stream.delete({ id: 9 }, { before: newRow({ id: 9, shop: 'new' }) }),
      );
      expect(await app.stored()).toHaveLength(1);
    });

    test('a row without its tenant is refused and leaves its old tenant, and its neighbours land', async () => {
      const { app, stream } = await fresh('tenant: shop');
      await app.write(stream.insert({ id: 1, name: 'a', shop: 's' }));
      const orphan = stream.update({ id: 1, name: 'a', shop: null });
      const refusals = await app.write(orphan, stream.insert({ id: 2, name: 'b', shop: 's' }));
      expect(refusals).toMatchObject([{ change: { record: orphan.record }, error: { fault: 'record' } }]);
      expect(await app.names('', { tenant: 's' })).toEqual(['b']);
    });

    test("a SKU that passes to another row survives its first owner's late changes", async () => {
      const { app, stream } = await fresh('id: sku');
      await app.write(stream.insert({ id: 1, sku: 'X', name: 'first' }));
      const [renamed, deleted] = [stream.update({ id: 1, sku: 'X', name: 'renamed' }), stream.delete({ id: 1 })];
      await app.write(stream.insert({ id: 2, sku: 'X', name: 'second' }, { partition: 1 }));
      await app.write(renamed);
      await app.write(deleted);
      const id = objectId('products', newRow({ sku: 'X' }));
      expect((await app.find('')).hits).toMatchObject([{ id, properties: { name: 'second' } }]);
    });

    test('keys that differ only beyond 2^53 are two objects, each with its digits', async () => {
      const { app, stream } = await fresh();
      await app.write(stream.insert({ id: 9007199254740992n }), stream.insert({ id: 9007199254740993n }));
      expect((await app.stored()).map(({ properties }) => properties.id_).sort()).toEqual([
        '9007199254740992',
        '9007199254740993',
      ]);
      const { hits } = await app.find('', { filters: ['id=9007199254740993'] });
      expect(hits.map(({ key }) => key)).toEqual([{ id: '9007199254740993' }]);
    });

    test('decimals of any width come back with every digit, and can be filtered and sorted as numbers', async () => {
      const { app, stream } = await fresh();
      const shape = typed({
        id: { kind: 'int' },
        name: { kind: 'string' },
        price: { kind: 'decimal', precision: 10, scale: 2 },
        wide: { kind: 'decimal', precision: 38, scale: 10 },
      });
      const row = (id: number, price: string, wide: string) =>
        stream.insert({ id, name: `n${id}`, price: new Decimal(price), wide: new Decimal(wide) }, shape);
      await app.write(
        row(1, '100.10', '12345678901234567890.0123456789'),
        row(2, '9.50', '9.5000000000'),
        row(3, '-1.50', '-2'),
      );
      expect((await app.find('n1')).hits[0]?.properties).toMatchObject({
        price: '100.10',
        wide: '12345678901234567890.0123456789',
      });
      for (const column of ['price', 'wide']) {
        expect(await app.names('', { sort: `-${column}`, filters: [`${column}>0`] })).toEqual(['n1', 'n2']);
        expect(await app.names('', { filters: [`${column}=9.5`] })).toEqual(['n2']);
      }
    });

    test('a value that its property cannot hold is kept exactly, and is no dead letter', async () => {
      const { app, stream } = await fresh();
      const shape = typed({
        id: { kind: 'int' },
        n: { kind: 'int' },
        x: { kind: 'double' },
        at: { kind: 'timestamp' },
        tags: { kind: 'list', element: { kind: 'string' } },
      });
      const row = { id: 1, n: 2n ** 62n + 1n, x: Number.NaN, at: 'infinity', tags: ['a', null] };
      expect(await app.write(stream.insert(row, shape))).toEqual([]);
      expect((await app.find('')).hits[0]?.properties).toEqual({ ...row, n: '4611686018427387905', x: 'NaN' });
    });

    test('columns with reserved, illegal or clashing names are stored, also when they appear later', async () => {
      const { app, stream } = await fresh();
      const names = [
        'Name',
        'name',
        'id_',
        'vector',
        '_id',
        '_key',
        'unit price',
        'unit_price',
        '2nd',
        '名前',
        '価格',
        'a_temp',
        '__proto__',
        'constructor',
      ];
      const row = Object.fromEntries(names.map((column, at) => [column, `value${at}`]));
      await app.write(stream.insert({ id: 1, Name: 'early' }));
      expect(await app.write(stream.insert({ ...row, id: 2 }))).toEqual([]);
      expect(Object.entries((await app.find('value9')).hits[0]!.properties).sort()).toEqual(
        Object.entries({ ...row, id: '2' }).sort(),
      );
    });

    test('a text filter matches the whole value, and its text is only ever data', async () => {
      const { app, stream } = await fresh();
      const values = ['Shirts', 'T-Shirts', 'shirts', ' Shirts', '"}]) { x } # \\ * \n 🧦', 'long '.repeat(40)];
      await app.write(...values.map((value, id) => stream.insert({ id, name: value })));
      for (const value of values) expect(await app.names('', { filters: [`name=${value}`] })).toEqual([value]);
      expect(await app.names('', { filters: ['name!=Shirts'] })).toHaveLength(values.length - 1);
    });

    const step = fc.record({
      op: fc.constantFrom('update', 'update', 'update', 'partial', 'delete', 'tombstone', 'truncate'),
      row: fc.record({
        id: fc.nat(3),
        shop: fc.constantFrom('a', 'b'),
        sku: fc.nat(1),
        live: fc.boolean(),
        body: fc.constantFrom('x', 'y'),
      }),
    });

    test.for(['', 'where: live, tenant: shop', 'where: live, tenant: shop, id: sku'])(
      'any history, cut and replayed in any way, ends equal to the source with { %s }',
      async (settings) => {
        const deliveries = fc.record({
          size: fc.integer({ min: 1, max: 8 }),
          replays: fc.array(fc.nat(), { maxLength: 3 }),
        });
        const property = fc.asyncProperty(
          fc.array(step, { maxLength: 20, size: 'max' }),
          deliveries,
          async (steps, { size, replays }) => {
            const { app, stream } = await fresh(settings);
            const source = new Map<number, Row>();
            const changes = steps.map(({ op, row: { body, ...drawn } }, at): Change => {
              const row = { ...drawn, sku: `${drawn.id}-${drawn.sku}`, name: `v${at}` };
              const known = source.get(row.id);
              if (op === 'truncate') source.clear();
              else if (op === 'delete' || op === 'tombstone') source.delete(row.id);
              else source.set(row.id, { ...row, body: op === 'partial' && known ? known.body! : body });
              if (op === 'truncate') return stream.truncate();
              if (op === 'delete' || op === 'tombstone') return stream[op]({ id: row.id });
              return op === 'partial' && known
                ? stream.update(row, { missing: ['body'] })
                : stream.update({ ...row, body });
            });
            const batches = inBatches(changes, size);
            for (const batch of [...batches, ...replays.map((at) => batches[at % batches.length] ?? [])])
              await app.write(...batch);

            const expected = [...source.values()].filter((row) => !settings || row.live);
            expect(
              (await app.stored()).map(({ tenant, properties }) => [properties.name, properties.body, tenant]).sort(),
            ).toEqual(expected.map((row) => [row.name, row.body, settings ? row.shop : undefined]).sort());
          },
        );
        await fc.assert(property, { numRuns: runs });
      },
    );

    test('a truncate removes more than 10,000 objects and spares the row that follows it', async () => {
      const { app, stream } = await fresh('properties: [name]');
      await app.write(...Array.from({ length: 10_050 }, (_, id) => stream.insert({ id, name: 'old' })));
      await app.write(stream.truncate(), stream.insert({ id: 7, name: 'new' }));
      expect((await app.stored()).map(({ properties }) => properties.name)).toEqual(['new']);
    });
  });
}
