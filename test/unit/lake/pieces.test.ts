import { expect, onTestFinished, test, vi } from 'vitest';
import { withMergeLease } from '../../../functions/lake/mirror/lease.js';
import { Decimal } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { testLake } from './support.js';

vi.mock('node:timers/promises', () => ({ setTimeout: (ms: number) => new Promise((done) => setTimeout(done, ms)) }));

const placesIn = async (lake) =>
  (await lake.changes()).map(({ position }) => `${position.partition}/${position.offset}`);

/** Two instances on a table that has its columns. */
async function twoInstances() {
  const [one, stream] = [await testLake(), new ChangeStream()];
  await one.write(stream.insert({ id: 0 }));
  return { one, other: await testLake({ objects: one.objects }), stream };
}

test('the pieces of a batch make one file, with exact values, and with no row for a tombstone after its delete', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  const rows = ['1.50', 'NaN', '2.50', '3.50'].map((price, id) => ({ id, price: new Decimal(price) }));
  const inserts = rows.map((row) => [stream.insert(row)]);
  await lake.writeInPieces([[], ...inserts, [stream.delete({ id: 3 })], [stream.tombstone({ id: 3 })]]);
  expect(await lake.figures()).toMatchObject({ changes: 5, changelogFiles: 1 });
  expect(await lake.rows()).toEqual(rows.slice(0, 3));
});

test('a piece that changes the columns, or comes again, starts another commit', async () => {
  const [lake, stream] = [await testLake(), new ChangeStream()];
  const [narrow, wide] = [stream.insert({ id: 1, v: 1 }), stream.insert({ id: 2, v: 'two', more: true })];
  await lake.writeInPieces([[narrow], [wide], [narrow, wide]]);
  expect(await placesIn(lake)).toEqual(['0/0', '0/1']);
  expect(await lake.rows()).toEqual([
    { id: 1, v: 1, more: null },
    { id: 2, v: 'two', more: true },
  ]);
});

test("another writer's commit to another partition is built upon, and both stay recorded", async () => {
  const { one, other, stream } = await twoInstances();
  const [ours, theirs] = [stream.insert({ id: 1 }), stream.insert({ id: 2 }, { partition: 1 })];
  async function* pieces() {
    yield [ours];
    await other.write(theirs);
  }
  await one.writeInPieces(pieces());
  await other.write(ours, theirs);
  expect(await placesIn(one)).toEqual(['0/0', '1/0', '0/1']);
});

test.each([
  ['the same records', (_: ChangeStream, ours) => ours],
  ['a new column', (stream: ChangeStream) => stream.insert({ id: 2, more: 1 }, { partition: 1 })],
])("another writer's commit of %s makes the batch come again", async (_, theirsOf) => {
  const { one, other, stream } = await twoInstances();
  const ours = stream.insert({ id: 1 });
  async function* pieces() {
    yield [ours];
    await other.write(theirsOf(stream, ours));
  }
  await expect(one.writeInPieces(pieces())).rejects.toMatchObject({ kind: 'conflict' });
  await one.writeInPieces([[ours]]);
  expect((await placesIn(one)).filter((place) => place === '0/1')).toHaveLength(1);
});

test('a merge is left to, or waits for, the instance that is at it, unless that has died', async () => {
  const { one, other } = await twoInstances();
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const ran: string[] = [];
  const slow = () => new Promise((done) => setTimeout(done, 20_000)).then(() => ran.push('holder'));
  const merges = [
    withMergeLease(one.lake, false, slow),
    withMergeLease(other.lake, false, async () => ran.push('timer')),
    withMergeLease(other.lake, true, async () => ran.push('drain')),
  ];
  await Promise.all([...merges, vi.advanceTimersByTimeAsync(21_000)]);
  await one.objects.put('leases/merge-products', Buffer.from('left behind'));
  await Promise.all([
    withMergeLease(other.lake, false, async () => ran.push('heir')),
    vi.advanceTimersByTimeAsync(9000),
  ]);
  expect(ran).toEqual(['holder', 'drain', 'heir']);
  expect(await one.paths()).not.toContain('leases/merge-products');
});
