import { describe, expect, test } from 'vitest';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import type { Change } from '../../../shared/change.js';
import { batchOf, ChangeStream } from '../../support/changes.js';
import { FaultyStore } from './faulty-store.js';
import { editMetadata, moved, testLake } from './support.js';

const DAY = 86_400_000;
const inserts = (stream: ChangeStream, count: number, v = 'a') =>
  Array.from({ length: count }, (_, id) => stream.insert({ id, v }));
const offsetsIn = async (lake) => (await lake.changes()).map(({ position }) => Number(position.offset));

test('changes that come again, cut differently and to another instance, write no file at all', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  const changes = [...inserts(stream, 3), stream.delete({ id: 1 }), stream.tombstone({ id: 1 })];
  await lake.apply(changes, 2);
  const paths = await lake.paths();
  for (const size of [1, 3, 5]) await (await testLake({ objects: lake.objects })).apply(changes, size);
  expect(await lake.paths()).toEqual(paths);
  expect(await offsetsIn(lake)).toEqual([0, 1, 2, 3]);
});

test('a record twice in one batch is one row, and two changes of one record are two', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  const [insert, out] = [stream.insert({ id: 1 }), stream.delete({ id: 1 })];
  const into = { ...stream.insert({ id: 2 }), position: out.position };
  await lake.write(...[insert, out, into, insert, out, into].map((change) => ({ ...change })));
  await lake.write(out, into);
  expect([await offsetsIn(lake), await lake.rows()]).toEqual([[0, 1, 1], [{ id: 2 }]]);
});

test.each([false, true])(
  'a crash at any write of a commit and its merge loses and repeats nothing (it landed: %s)',
  async (lands) => {
    for (let write = 0; write < 15; write++) {
      const [objects, changes] = [new FaultyStore(), inserts(new ChangeStream(), 2)];
      objects.failAt({ write, lands });
      await expect((await testLake({ objects })).apply(changes, 2)).rejects.toThrow('Injected.');
      const restarted = await testLake({ objects });
      await restarted.apply(changes, 2);
      expect([await offsetsIn(restarted), (await restarted.rows()).length]).toEqual([[0, 1], 2]);
      for (const table of ['products', 'products_changes']) {
        expect(String(await objects.get(`lake/${table}/metadata/version-hint.text`))).toBe('2');
      }
    }
  },
);

test('a re-created topic is appended, and neither of its lives is appended twice', async () => {
  const lake = await testLake();
  const old = inserts(new ChangeStream(), 3, 'old');
  const fresh = inserts(new ChangeStream(), 5, 'new').map((change) => moved(change, { later: DAY }));
  await lake.apply([...old, ...fresh, ...old, ...fresh], 2);
  expect(await offsetsIn(lake)).toEqual([0, 1, 2, 0, 1, 2, 3, 4]);
  expect((await lake.rows()).map((row) => row.v)).toEqual(Array(5).fill('new'));
});

test('halves of an export in the wrong order give the newest row, with the large value of the first half', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  const first = [stream.insert({ id: 1, n: 1, body: 'a' }), stream.update({ id: 1, n: 2, body: 'b' })];
  await lake.apply([stream.update({ id: 1, n: 3 }, { missing: ['body'] }), ...first]);
  expect(await lake.rows()).toEqual([{ id: 1, n: 3, body: 'b' }]);
});

test('offsets with many gaps keep the metadata small, and a record from any gap still applies exactly once', async () => {
  const [lake, all] = [await testLake(), inserts(new ChangeStream(), 400)];
  await lake.write(...all.filter((_, at) => at % 2 === 0));
  const { properties } = (await lake.lake.changelog.load('reader'))!;
  expect(JSON.stringify(properties).length).toBeLessThan(3000);
  for (const again of [[{ ...all[5]!, replayed: true }], [{ ...all[5]!, replayed: true }], all, all])
    await lake.write(...again);
  expect((await offsetsIn(lake)).sort((a, b) => a - b)).toEqual(all.map((_, at) => at));
});

test('heartbeats between changes leave no gaps', async () => {
  const [lake, all] = [await testLake(), inserts(new ChangeStream(), 5)];
  await lake.sink.write({ changes: [all[0]!, all[2]!, all[4]!], skipped: [all[1]!.record, all[3]!.record] });
  const { covers } = await readMirror(lake.context, lake.table, { merge: true });
  const later = [new ChangeStream().insert({ id: 1 }, { partition: 1 }), moved(all[0]!, { later: DAY })];
  expect([...all, ...later].map(({ position }) => covers(position))).toEqual([...Array(5).fill(true), false, false]);
});

test('a file that was loaded dozens of files ago is still known, though the metadata has forgotten it', async () => {
  const lake = await testLake();
  const files = Array.from({ length: 40 }, (_, at) =>
    inserts(new ChangeStream(), 2).map((change) => moved(change, { file: `file:${at}` })),
  );
  await lake.write(files[0]![0]!);
  await lake.write(...files.slice(1).flat());
  expect(JSON.stringify((await lake.lake.changelog.load('reader'))!.properties)).not.toContain('"file:1\\"');
  for (const file of [...files, ...files].map(batchOf)) await lake.sink.write(file);
  expect(await lake.figures()).toMatchObject({ changes: 80 });
});

test('changes that a rollback of the changelog took away are appended when they come again', async () => {
  const [lake, changes] = [await testLake({ table: { lake: { mirror: false } } }), inserts(new ChangeStream(), 2)];
  await lake.apply(changes);
  await editMetadata(lake.objects, 'products_changes', (metadata) => {
    metadata['current-snapshot-id'] = metadata.snapshots[0]['snapshot-id'];
  });
  await lake.apply([...changes, ...changes]);
  expect(await offsetsIn(lake)).toEqual([0, 1]);
});

describe.each([1, 2, 100])('in batches of %i, each to a new instance', (size) => {
  async function opsAfter(changes: Change[]) {
    const lake = await testLake();
    for (let at = 0; at < changes.length; at += size) {
      await (await testLake({ objects: lake.objects })).write(...changes.slice(at, at + size));
    }
    expect(await lake.rows()).toEqual([]);
    return (await lake.changes()).map(({ op, key }) => `${op} ${key?.id}`);
  }

  test('a tombstone after its delete is no second row, even with others between', async () => {
    const { insert, delete: remove, tombstone } = new ChangeStream();
    const changes = [
      insert({ id: 1 }),
      remove({ id: 1 }),
      remove({ id: 2 }),
      tombstone({ id: 1 }),
      tombstone({ id: 2 }),
    ];
    expect(await opsAfter(changes)).toEqual(['insert 1', 'delete 1', 'delete 2']);
  });

  test('a tombstone alone is a delete, also of a key that was deleted before', async () => {
    const { insert, delete: remove, tombstone } = new ChangeStream();
    const changes = [remove({ id: 1 }), insert({ id: 1 }), tombstone({ id: 1 })];
    expect(await opsAfter(changes)).toEqual(['delete 1', 'insert 1', 'delete 1']);
  });
});

test('tables of a later release, or of someone else, are refused and left alone', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  await lake.write(stream.insert({ id: 1 }));
  await editMetadata(lake.objects, 'products_changes', ({ properties }) => {
    properties['fanout.changelog'] = '{"format":2}';
  });
  await expect(lake.write(stream.insert({ id: 2 }))).rejects.toMatchObject({ kind: 'stored-format', fault: 'setup' });
  await editMetadata(lake.objects, 'products_changes', (metadata) => {
    metadata.properties = {};
  });
  await expect(lake.clean()).rejects.toThrow('cdc-fanout did not make it');
});
