import { describe, expect, test } from 'vitest';
import { openHandler } from '../../../functions/handler.js';
import { lake as definition } from '../../../functions/lake/index.js';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import type { Change } from '../../../shared/change.js';
import { newRow } from '../../../shared/values/value.js';
import { captureRecords, inBatches } from '../../support/captures.js';
import { ChangeStream } from '../../support/changes.js';
import { decodeRecords } from '../../support/debezium.js';
import { editMetadata, testLake } from './support.js';

const range = (count: number) => Array.from({ length: count }, (_, at) => at);

describe.each([1, 100])('merged after every %i changes', (size) => {
  async function rowsAfter(changes: Change[]) {
    const lake = await testLake({ settings: { mirrorFileRows: 2 } });
    await lake.apply(changes, size);
    return lake.rows();
  }

  test('an update that leaves out a large value keeps the stored one', async () => {
    const { insert, update } = new ChangeStream();
    const changes = [insert({ id: 1, n: 1, body: 'long' }), update({ id: 1, n: 2 }, { missing: ['body'] })];
    expect(await rowsAfter(changes)).toEqual([{ id: 1, n: 2, body: 'long' }]);
  });

  test('a replayed change gives a later partial row its large value, and nothing else', async () => {
    const { insert, update } = new ChangeStream();
    const [first, lost] = [insert({ id: 1, n: 1, body: 'a' }), update({ id: 1, n: 2, body: 'b' })];
    const later = [3, 4].map((n) => update({ id: 1, n }, { missing: ['body'] }));
    expect(await rowsAfter([first, ...later, { ...lost, replayed: true }])).toEqual([{ id: 1, n: 4, body: 'b' }]);
  });

  test('an older change from another partition does not bring a deleted or truncated row back', async () => {
    const { insert, delete: remove, truncate } = new ChangeStream();
    const [swept, sweep] = [insert({ id: 1 }, { partition: 1 }), truncate()];
    const [deleted, removal, kept] = [insert({ id: 2 }, { partition: 1 }), remove({ id: 2 }), insert({ id: 3 })];
    expect(await rowsAfter([sweep, removal, kept, swept, deleted])).toEqual([{ id: 3 }]);
  });

  test('a key change that the transport does not mark keeps large values when its delete comes first', async () => {
    const { insert, delete: remove } = new ChangeStream();
    const [first, out] = [insert({ id: 1, body: 'long' }), remove({ id: 1 }, { mayMove: true })];
    const into = insert({ id: 9 }, { previousKey: newRow({ id: 1 }), missing: ['body'] });
    const changes = [first, out, { ...into, position: { ...into.position, source: out.position.source } }];
    expect(await rowsAfter(changes)).toEqual([{ id: 9, body: 'long' }]);
  });

  test('keys that a double cannot tell apart are two rows, and text keys sort as their bytes', async () => {
    for (const ids of [
      [-5, 2n ** 53n, 2n ** 53n + 1n],
      ['', 'z', '\uffff', '🙂'],
    ]) {
      const { insert } = new ChangeStream();
      expect(await rowsAfter(ids.toReversed().map((id) => insert({ id })))).toEqual(ids.map((id) => ({ id })));
    }
  });

  test('edits change the stored document', async () => {
    const { insert, update } = new ChangeStream();
    const edits = [
      { kind: 'set', path: ['meta', 'n'], json: '2' },
      { kind: 'remove', path: ['old'] },
      { kind: 'set', path: ['fresh', 'a'], json: '1' },
    ] as const;
    const changes = [
      insert({ id: 1, title: 'a', old: 'x', meta: '{"n":1}' }),
      update({ id: 1, title: 'b' }, { edits, allColumns: false }),
    ];
    expect(await rowsAfter(changes)).toEqual([{ id: 1, title: 'b', old: null, meta: '{"n":2}', fresh: '{"a":1}' }]);
  });
});

test.each(['cassandra-pages', 'mongodb-articles', 'postgres-shop', 'postgres-types'])(
  'the mirror of %s gives back exactly the rows that its changes fold to in memory',
  async (capture) => {
    const lake = await testLake({ settings: { mirrorFileRows: 16 } });
    const handler = await openHandler(lake.context, definition, lake.table);
    for (const batch of inBatches(captureRecords(capture), 20)) await handler(batch).then(lake.merge);
    const present = (row: object) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));
    const [found, expected] = [await lake.rows(), (await decodeRecords(captureRecords(capture))).rows];
    expect(found).toHaveLength(expected.length);
    expect(found.map(present)).toEqual(expect.arrayContaining(expected.map(present)));
  },
);

test('a merge rewrites only the files whose key ranges it touches', async () => {
  const [lake, { insert, update }] = [await testLake({ settings: { mirrorFileRows: 10 } }), new ChangeStream()];
  const summaryAfter = async (changes: Change[]) => {
    await lake.apply(changes, 100);
    return (await lake.lake.mirror.load('reader'))!.snapshots!.at(-1)!.summary;
  };
  expect(await summaryAfter(range(50).map((id) => insert({ id, v: 0 })))).toMatchObject({ 'total-data-files': '5' });
  expect(await summaryAfter([update({ id: 25, v: 1 })])).toMatchObject({
    'deleted-data-files': '1',
    'added-records': '10',
  });
  expect(await summaryAfter([insert({ id: 50, v: 0 })])).toMatchObject({ operation: 'append', 'added-records': '1' });
  expect(await lake.rows()).toEqual(range(51).map((id) => ({ id, v: Number(id === 25) })));
});

test('a mirror that was rolled back or deleted catches up again from the changelog', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  await lake.apply([insert({ id: 1 }), insert({ id: 2 })]);
  await editMetadata(lake.objects, 'products', (metadata) => {
    metadata['current-snapshot-id'] = metadata.snapshots[0]['snapshot-id'];
  });
  expect(await lake.figures()).toMatchObject({ unmergedChanges: 1, mirrorRows: 1 });
  expect(await lake.rows()).toEqual([{ id: 1 }, { id: 2 }]);
  for (const path of await lake.paths()) if (path.startsWith('lake/products/')) await lake.objects.delete(path);
  expect(await lake.rows()).toEqual([{ id: 1 }, { id: 2 }]);
});

test('a table without a key has a changelog alone, and says so once', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  await lake.apply([insert({ line: 'a' }, { key: null }), insert({ line: 'a' }, { key: null })]);
  expect((await lake.changes()).map((change) => change.after)).toEqual([{ line: 'a' }, { line: 'a' }]);
  expect(lake.logs.map((entry) => entry.message)).toEqual([expect.stringContaining('has no key')]);
  await expect(readMirror(lake.context, lake.table)).rejects.toMatchObject({ kind: 'not-found' });
});

test('a change with other key columns is refused, and the rest of its batch applies', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  const changes = [insert({ id: 1 }), insert({ sku: 'a' }, { key: newRow({ sku: 'a' }) }), insert({ id: 2 })];
  expect(await lake.write(...changes)).toMatchObject([{ change: changes[1], error: { fault: 'record' } }]);
  expect(await lake.rows()).toEqual([{ id: 1 }, { id: 2 }]);
});
