import { afterEach, expect, test, vi } from 'vitest';
import { currentSnapshot } from '../../../functions/lake/iceberg/metadata.js';
import { planCompaction } from '../../../functions/lake/upkeep/plan.js';
import { ChangeStream } from '../../support/changes.js';
import { editMetadata, testLake } from './support.js';

const [MINUTE, HOUR, MB] = [60_000, 3_600_000, 2 ** 20];
const range = (count: number) => Array.from({ length: count }, (_, at) => at);
const wait = (ms: number) => vi.setSystemTime(Date.now() + ms);

afterEach(() => void vi.useRealTimers());

test('however many commits there are, snapshots and manifests stay few', async () => {
  const [lake, { insert }] = [await testLake({ settings: { keepSnapshots: 5 } }), new ChangeStream()];
  for (const id of range(40)) await lake.write(insert({ id }));
  const metadata = (await lake.lake.changelog.load('reader'))!;
  expect([metadata.snapshots?.length, metadata['snapshot-log']?.length]).toEqual([5, 5]);
  expect((await lake.lake.changelog.manifests(currentSnapshot(metadata))).length).toBeLessThanOrEqual(16);
  expect(await lake.rows()).toHaveLength(40);
});

test('compaction joins merged files, and leaves those that await a merge', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  for (const id of range(12)) await lake.write(insert({ id })).then(() => id === 9 && lake.merge());
  const before = await lake.changes();
  await lake.compact();
  expect(await lake.figures()).toMatchObject({ changes: 12, changelogFiles: 3, unmergedChanges: 2 });
  expect(await lake.changes()).toEqual(before);
});

test('compaction aims at 128 MB, keeps days apart, and leaves large files and a few new ones alone', () => {
  const files = (day: number, count: number, size: number) =>
    range(count).map(() => ({ partition: { _ingested_day: day }, file_size_in_bytes: size }));
  const plan = planCompaction(
    [...files(1, 2, 100), ...files(1, 2, 100 * MB), ...files(2, 5, 40 * MB), ...files(2, 3, 100)] as never,
    2,
  );
  expect(plan.map((set) => set.map((file) => file.file_size_in_bytes))).toEqual([
    [100, 100],
    Array(3).fill(40 * MB),
    Array(2).fill(40 * MB),
  ]);
});

test('expiry and clean-up lose no change that has yet to be merged', async () => {
  const [alone, { insert }] = [await testLake({ table: { lake: { mirror: false } } }), new ChangeStream()];
  for (const id of range(3)) await alone.write(insert({ id }));
  wait(48 * HOUR);
  await alone.clean();
  expect((await alone.lake.changelog.load('reader'))?.snapshots).toHaveLength(1);
  expect(await (await testLake({ objects: alone.objects })).rows()).toHaveLength(3);
});

test('an orphan goes once it is old, and a replaced file once no query can be using it', async () => {
  const [lake, { update }] = [await testLake({ settings: { keepSnapshots: 1 } }), new ChangeStream()];
  const dataFiles = async () => (await lake.paths()).filter((path) => path.startsWith('lake/products/data/'));
  await lake.apply([update({ id: 1, v: 1 })]);
  await lake.objects.put('lake/products/data/old-orphan.parquet', Buffer.of());
  const [replaced] = (await dataFiles()).filter((path) => !path.includes('orphan'));
  wait(2 * HOUR);
  await lake.apply([update({ id: 1, v: 2 }), update({ id: 1, v: 3 })]);
  await lake.objects.put('lake/products/data/young-orphan.parquet', Buffer.of());
  wait(59 * MINUTE);
  await lake.clean();
  expect(await dataFiles()).toEqual(expect.arrayContaining([replaced, 'lake/products/data/young-orphan.parquet']));
  expect(await dataFiles()).toHaveLength(4);
  wait(2 * MINUTE);
  await lake.clean();
  await lake.clean();
  expect(await (await testLake({ objects: lake.objects })).rows()).toEqual([{ id: 1, v: 3 }]);
  expect(await dataFiles()).toHaveLength(1);
  expect((await lake.paths()).filter((path) => path.startsWith('lake-state/'))).toHaveLength(1);
});

test('a tagged snapshot keeps its files, and old metadata versions go', async () => {
  const [lake, { update }] = [await testLake(), new ChangeStream()];
  await lake.apply([update({ id: 1, v: 0 })]);
  const tagged = await lake.lake.mirror.liveFiles((await lake.lake.mirror.load('reader'))!);
  await editMetadata(lake.objects, 'products', ({ refs }) => {
    refs.audit = { ...refs.main, type: 'tag' };
  });
  await lake.apply(range(12).map((v) => update({ id: 1, v })));
  wait(48 * HOUR);
  await lake.clean();
  const paths = await lake.paths();
  expect(paths).toContain(lake.objects.pathOf(tagged[0]!.file_path));
  expect(paths.filter((path) => path.startsWith('lake/products/data/'))).toHaveLength(2);
  expect(paths.filter((path) => /^lake\/products\/.*metadata\.json$/.test(path)).length).toBeLessThan(13);
});

test('files of the mirror that deletes have emptied are joined', async () => {
  const [lake, stream] = [await testLake({ settings: { mirrorFileRows: 10 } }), new ChangeStream()];
  await lake.apply(
    range(40).map((id) => stream.insert({ id })),
    100,
  );
  await lake.apply(
    range(40).flatMap((id) => (id % 10 === 0 ? [] : stream.delete({ id }))),
    100,
  );
  await lake.clean();
  expect(await lake.figures()).toMatchObject({ mirrorFiles: 1 });
  expect(await lake.rows()).toEqual([0, 10, 20, 30].map((id) => ({ id })));
});

test('a deleted key is forgotten after rememberDeletesFor', async () => {
  const [lake, stream] = [await testLake({ settings: { rememberDeletesFor: '1d' } }), new ChangeStream()];
  const late = [1, 2].map((id) => stream.insert({ id }, { partition: 1 }));
  await lake.apply([stream.delete({ id: 1 })]);
  wait(20 * HOUR);
  await lake.apply([stream.delete({ id: 2 })]);
  wait(20 * HOUR);
  await lake.apply([stream.delete({ id: 3 }), ...late]);
  expect(await lake.rows()).toEqual([{ id: 1 }]);
});

test('a writer that stalls until old versions are gone does not commit into the past', async () => {
  const [stalled, { insert }] = [await testLake(), new ChangeStream()];
  await stalled.write(insert({ id: 0 }));
  const { changelog } = stalled.lake;
  const base = (await changelog.load('writer'))!;
  const other = await testLake({ objects: stalled.objects });
  for (const id of range(13)) await other.write(insert({ id }));
  wait(2 * HOUR);
  await other.clean();
  expect(await other.paths()).not.toContain('lake/products_changes/metadata/v3.metadata.json');
  expect(await changelog.catalog.commit(changelog.name, base, { expired: [] })).toBe(false);
});
