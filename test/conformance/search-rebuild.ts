import { describe, expect, test, vi } from 'vitest';
import { abandonReindex, Reindex } from '../../functions/search/rebuild/reindex.js';
import { driftCount, repairIndex, verifyIndex } from '../../functions/search/rebuild/verify.js';
import type { Change } from '../../shared/change.js';
import { ChangeStream } from '../support/changes.js';
import { MemoryStateStore } from '../support/memory-stores.js';
import { startEmbeddings } from '../support/search.js';
import { mirrorOf } from '../support/search-mirror.js';
import { indexObject } from './search-index.js';
import type { Place } from './search-sink.js';

const EMBED = 'embed: "{name}"';

/** What verify and reindex must do on every index. */
export function searchRebuildConformance(name: string, place: Place) {
  /** An app whose index and lake hold the rows 0, 1, 2 and so on, named n0, n1, n2. */
  async function filled(settings = EMBED, rows = 3) {
    const [open, stream, model] = [place(), new ChangeStream(), await startEmbeddings()];
    const app = await open(settings, model.config());
    const log = Array.from({ length: rows }, (_, id) =>
      stream.insert({ id, name: `n${id}`, shop: 'a', body: `b${id}` }),
    );
    await app.write(...log);
    model.embedded.length = 0;
    const deliver = (...changes: Change[]) => log.push(...changes) && app.write(...changes);
    const another = (other: string, top = model.config(), shared = app.shared) => open(other, top, shared);
    return { app, stream, model, log, deliver, another };
  }

  describe(`verify on ${name}`, () => {
    test('lists missing, extra and different rows, changes nothing, and repairs them without embedding', async () => {
      const { app, log, model } = await filled(EMBED, 4);
      const { index, alias } = app.owner;
      const { collection } = (await app.owner.catalog.read()).live;
      expect(await verifyIndex(app.owner, mirrorOf(log))).toMatchObject({
        rows: 4,
        missing: [],
        extra: [],
        different: [],
      });
      const sound = await app.stored();
      const [first, second, third] = sound.toSorted((a, b) =>
        String(a.properties.name).localeCompare(String(b.properties.name)),
      );
      await index.remove(collection, [first!]);
      const stranger = indexObject(1, { name: 'stranger' });
      await index.upsert(collection, [
        { ...second!, properties: { ...second!.properties, body: 'x' } },
        { ...third!, vector: undefined },
        stranger,
      ]);

      const drift = {
        missing: [{ key: '{"id":0}' }],
        different: [
          { key: '{"id":1}', properties: ['body'] },
          { key: '{"id":2}', properties: ['vector'] },
        ],
        extra: [{ id: stranger.id }],
      };
      expect(await verifyIndex(app.owner, mirrorOf(log))).toMatchObject(drift);
      const { found, left } = await repairIndex(app.owner, mirrorOf(log));
      expect([found, driftCount(left)]).toMatchObject([drift, 0]);
      expect(await index.read(alias, sound)).toEqual(sound);
      expect(model.embedded).toEqual([]);
    });

    test('repairs changes that the sink missed, and their late delivery does not undo it', async () => {
      const { app, log, stream } = await filled('tenant: shop');
      const missed = [
        stream.update({ id: 0, name: 'first', shop: 'a' }),
        stream.update({ id: 0, name: 'moved', shop: 'b' }),
        stream.delete({ id: 2 }),
      ];
      const found = await verifyIndex(app.owner, mirrorOf([...log, ...missed]));
      await repairIndex(app.owner, mirrorOf([...log, ...missed]));
      expect([found.missing.length, found.extra.length]).toEqual([1, 2]);
      await app.write(missed[0]!);
      expect([await app.names('', { tenant: 'a' }), await app.names('', { tenant: 'b' })]).toEqual([['n1'], ['moved']]);
    });

    test('takes changes that the lake has yet to get for no drift, and a repair keeps them', async () => {
      const { app, log, stream } = await filled();
      await app.write(
        stream.update({ id: 0, name: 'newer' }),
        stream.delete({ id: 1 }),
        stream.insert({ id: 7, name: 'new' }),
      );
      const { found } = await repairIndex(app.owner, mirrorOf(log));
      expect([driftCount(found), found.newerThanMirror]).toEqual([0, 3]);
      await app.write(stream.truncate());
      await repairIndex(app.owner, mirrorOf(log));
      expect(await app.names()).toEqual([]);
    });

    test('a repair that races the sink ends with the newer row', async () => {
      const { app, log, stream, another } = await filled(EMBED, 1);
      const { index, alias } = app.owner;
      await index.remove((await index.describe(alias))!.name, await app.stored());
      const [sink, upsert] = [await another(EMBED), index.upsert.bind(index)];
      vi.spyOn(index, 'upsert').mockImplementationOnce(async (...args) => {
        await sink.write(stream.update({ id: 0, name: 'newer' }));
        return upsert(...args);
      });
      await repairIndex(app.owner, mirrorOf(log));
      expect(await app.names()).toEqual(['newer']);
    });

    test('fills an index that was added after the lake, and a partial update then keeps the other columns', async () => {
      const stream = new ChangeStream();
      const app = await place()('');
      const mirror = mirrorOf([stream.insert({ id: 1, name: 'a', body: 'long' })]);
      expect((await verifyIndex(app.owner, mirror)).missing).toHaveLength(1);
      expect(await app.owner.index.describe(app.owner.alias)).toBeUndefined();
      await repairIndex(app.owner, mirror);
      await app.write(stream.update({ id: 1, name: 'b' }, { missing: ['body'] }));
      expect(await app.names('long')).toEqual(['b']);
    });
  });

  describe(`reindex on ${name}`, () => {
    test('a changed model or template holds the sink until a reindex, even for an app with other state', async () => {
      const { app, stream, log, model, another } = await filled();
      const change = stream.update({ id: 0, name: 'changed', body: 'b0' });
      const stranger = await another(EMBED, model.config('', 'large'), {
        ...app.shared,
        state: new MemoryStateStore(),
      });
      await expect(stranger.write(change)).rejects.toMatchObject({
        fault: 'setup',
        message: expect.stringContaining('"small", now "large"'),
      });
      expect(await stranger.find('n1')).toMatchObject({
        mode: 'keyword',
        hits: [{ properties: { id: '1', name: 'n1' } }],
        notice: expect.stringContaining('another embedding model'),
      });
      const next = await another('embed: "{body}"');
      await expect(next.write(change)).rejects.toMatchObject({
        fault: 'setup',
        remedy: expect.stringContaining('fanout reindex products'),
      });
      expect(model.embedded).toEqual([]);

      await new Reindex(next.owner, mirrorOf(log)).run();
      await next.write(change);
      expect(model.embedded.sort()).toEqual(['b0', 'b1', 'b2']);
      expect((await next.names()).sort()).toEqual(['changed', 'n1', 'n2']);
      await expect(app.write(stream.delete({ id: 1 }))).rejects.toMatchObject({ fault: 'setup' });
    });

    test('changes that arrive meanwhile reach both collections, though the new one has other tenants and columns', async () => {
      const { app, stream, log, deliver, another } = await filled('properties: [name]', 520);
      const next = await another(`properties: [name, body], tenant: shop`);
      const during = async (count: number) => {
        if (count !== 510) return;
        await deliver(
          stream.update({ id: 0, name: 'moved', shop: 'b' }, { missing: ['body'] }),
          stream.delete({ id: 1 }),
          stream.update({ id: 515, name: 'ahead', shop: 'b' }, { missing: ['body'] }),
          stream.delete({ id: 516 }),
          stream.insert({ id: 999, name: 'new', shop: 'b', body: 'b999', later: 1 }),
        );
        expect((await app.names('moved ahead new')).sort()).toEqual(['ahead', 'moved', 'new']);
      };
      const { collection } = await new Reindex(next.owner, mirrorOf(log, during)).run();

      const { alias, index } = next.owner;
      expect([collection, (await index.describe(alias))?.name]).toEqual([`${alias}_v2`, `${alias}_v2`]);
      expect(await index.describe(`${alias}_v1`)).toBeUndefined();
      expect((await next.names('b0 b515 b999', { tenant: 'b' })).sort()).toEqual(['ahead', 'moved', 'new']);
      expect(await verifyIndex(next.owner, mirrorOf(log))).toMatchObject({
        rows: 519,
        missing: [],
        extra: [],
        different: [],
      });
    });

    test('a write that is under way at the switch lands in the new collection', async () => {
      const { app, stream, log, another } = await filled();
      const [other, { index, alias }] = [await another(EMBED), app.owner];
      const upsert = index.upsert.bind(index);
      vi.spyOn(index, 'upsert').mockImplementationOnce(async (...args) => {
        await new Reindex(other.owner, mirrorOf(log)).run();
        return upsert(...args);
      });
      const change = stream.update({ id: 0, name: 'late' });
      await app.write(change).catch(() => app.write(change));
      expect((await app.names()).sort()).toEqual(['late', 'n1', 'n2']);
      expect(await index.describe(`${alias}_v1`)).toBeUndefined();
    });

    test('after a crash it keeps what it had written, and drops rows that went meanwhile', async () => {
      const { app, stream, log, deliver } = await filled('', 520);
      const crash = (count: number) => count === 510 && Promise.reject(new Error('crash'));
      await expect(new Reindex(app.owner, mirrorOf(log, crash)).run()).rejects.toThrow('crash');
      await deliver(stream.delete({ id: 0 }), stream.update({ id: 1, name: 'changed' }));
      expect(await new Reindex(app.owner, mirrorOf(log)).run()).toMatchObject({ resumed: true, rows: 519, kept: 498 });
      expect(driftCount(await verifyIndex(app.owner, mirrorOf(log)))).toBe(0);
    });

    test('after a crash during the switch it only finishes the switch', async () => {
      const { app, log } = await filled();
      const { index, alias } = app.owner;
      vi.spyOn(index, 'pointAlias').mockRejectedValueOnce(new Error('crash'));
      await expect(new Reindex(app.owner, mirrorOf(log)).run()).rejects.toThrow('crash');
      expect(await new Reindex(app.owner, mirrorOf(log)).run()).toMatchObject({ resumed: true, rows: 0 });
      expect([(await index.describe(alias))?.name, await index.describe(`${alias}_v1`)]).toEqual([
        `${alias}_v2`,
        undefined,
      ]);
    });

    test('it takes vectors from the old collection when the cache has none', async () => {
      const { app, log, model } = await filled();
      (app.state as MemoryStateStore).spaces.delete('search/vectors');
      await new Reindex(app.owner, mirrorOf(log)).run();
      expect(model.embedded).toEqual([]);
      expect((await app.stored()).map(({ vector }) => vector?.length)).toEqual([16, 16, 16]);
    });

    test('an abandoned one leaves the live collection and nothing else', async () => {
      const { app, log } = await filled('', 520);
      await new Reindex(
        app.owner,
        mirrorOf(log, (count) => count === 510 && Promise.reject()),
      )
        .run()
        .catch(() => {});
      const dropped = await abandonReindex(app.owner);
      expect([dropped, await app.owner.index.describe(dropped!)]).toEqual([`${app.owner.alias}_v2`, undefined]);
      expect(await app.stored()).toHaveLength(520);
    });

    test('a collection that someone else made is used as it is, and a reindex turns its name into an alias', async () => {
      const [app, stream] = [await place()(''), new ChangeStream()];
      const { index, alias } = app.owner;
      await index.ensure({
        name: alias,
        note: '',
        multiTenant: false,
        properties: [{ name: 'stock', type: 'int', list: false }],
      });
      const log = [stream.insert({ id: 1, name: 'a', stock: 3 })];
      await app.write(...log);
      expect((await app.stored())[0]?.properties.stock).toBe(3);
      await new Reindex(app.owner, mirrorOf(log)).run();
      expect([(await index.describe(alias))?.name, await app.names()]).toEqual([`${alias}_v1`, ['a']]);
    });
  });
}
