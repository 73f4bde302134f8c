import { expect, test, vi } from 'vitest';
import type { Change } from '../../../shared/change.js';
import { newRow } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { buildsRig } from './support.js';

const PUBLISHED = `[{ hook: docs, where: 'status == "published"' }]`;

/** `builds(...)` writes one batch and says whether it led to a build. */
async function rigFor(rules?: string) {
  const rig = await buildsRig({ builds: rules });
  async function builds(...changes: Change[]) {
    const before = rig.server.requests.length;
    await rig.write(...changes);
    await rig.drain();
    return rig.server.requests.length > before;
  }
  return { ...rig, builds, stream: new ChangeStream() };
}

test('a batch that comes again, however cut, triggers nothing', async () => {
  const { builds, stream } = await rigFor();
  const batch = [stream.insert({ id: 1, v: 'a' }), stream.update({ id: 1, v: 'b' }), stream.delete({ id: 2 })];
  expect(await builds(...batch)).toBe(true);
  expect(await builds(...batch)).toBe(false);
  for (const change of batch) expect(await builds(change)).toBe(false);
});

test('an update or a second snapshot that changes no value triggers nothing', async () => {
  const { builds, stream } = await rigFor();
  expect(await builds(stream.snapshot({ id: 1, v: 'a' }))).toBe(true);
  expect(await builds(stream.snapshot({ id: 1, v: 'a' }), stream.update({ id: 1, v: 'a' }))).toBe(false);
});

test('a tombstone builds when it stands alone, and not after its delete', async () => {
  const { builds, stream } = await rigFor();
  await builds(stream.insert({ id: 1 }), stream.insert({ id: 2 }));
  expect(await builds(stream.tombstone({ id: 1 }))).toBe(true);
  expect(await builds(stream.delete({ id: 2 }))).toBe(true);
  expect(await builds(stream.tombstone({ id: 2 }))).toBe(false);
});

test('with a where, drafts build nothing, while publishing and unpublishing do', async () => {
  const { builds, stream } = await rigFor(PUBLISHED);
  expect(await builds(stream.insert({ id: 1, status: 'draft', v: 1 }))).toBe(false);
  expect(await builds(stream.update({ id: 1, status: 'draft', v: 2 }))).toBe(false);
  expect(await builds(stream.update({ id: 1, status: 'published', v: 2 }))).toBe(true);
  expect(await builds(stream.update({ id: 1, status: 'draft', v: 2 }))).toBe(true);
  expect(await builds(stream.delete({ id: 1 }))).toBe(false);
});

test('a row published and withdrawn within one batch builds, since a running build may have read it', async () => {
  const { builds, stream } = await rigFor(PUBLISHED);
  expect(await builds(stream.insert({ id: 1, status: 'published' }), stream.delete({ id: 1 }))).toBe(true);
});

test('a draft first seen in an update builds unless the source says it was a draft before', async () => {
  const { builds, stream } = await rigFor(PUBLISHED);
  expect(await builds(stream.update({ id: 1, status: 'draft' }))).toBe(true);
  expect(await builds(stream.update({ id: 2, status: 'draft' }, { before: { id: 2, status: 'draft' } }))).toBe(false);
});

test('only watched columns and fields build, and no other value is stored', async () => {
  const { builds, stream, state } = await rigFor('{ hook: docs, watch: [name, seo.title] }');
  const product = (name: string, stock: string, seo: object) => ({ id: 1, name, stock, seo: JSON.stringify(seo) });
  await builds(stream.insert(product('Mug', 'plenty', { title: 'A', score: 1 })));
  expect(await builds(stream.update(product('Mug', 'scarce', { title: 'A', score: 2 })))).toBe(false);
  expect(await builds(stream.update(product('Mug', 'scarce', { title: 'B', score: 2 })))).toBe(true);
  expect(await builds(stream.update(product('Cup', 'scarce', { title: 'B', score: 2 })))).toBe(true);
  expect(JSON.stringify([...state.spaces.get('rows/builds/products')!])).not.toContain('scarce');
});

test('a truncate builds once, even of rows never seen, and says that the ids are not all', async () => {
  const { builds, stream, bodies } = await rigFor(PUBLISHED);
  const truncate = stream.truncate();
  expect([await builds(truncate), await builds(truncate)]).toEqual([true, false]);
  expect(bodies()).toEqual([{ hook: 'docs', ids: { products: [] }, complete: false }]);
});

test('a table without a key builds once for each new change that its where lets through', async () => {
  const { builds, stream } = await rigFor(PUBLISHED);
  const insert = (status: string) => stream.insert({ status }, { key: null });
  const [lost, published, draft] = [insert('published'), insert('published'), insert('draft')];
  expect(await builds(published)).toBe(true);
  expect(await builds(published, draft)).toBe(false);
  expect(await builds({ ...lost, replayed: true })).toBe(true);
  expect(await builds({ ...lost, replayed: true })).toBe(false);
});

test('ids are exact text, and a key of several columns is its JSON', async () => {
  const { builds, stream, builtIds } = await rigFor();
  await builds(
    stream.insert({ id: 9007199254740992n }),
    stream.insert({ id: 9007199254740993n }),
    stream.insert({ b: 'z', a: 'x-y' }, { key: newRow({ b: 'z', a: 'x-y' }) }),
  );
  expect(builtIds()).toEqual([['9007199254740992', '9007199254740993', '{"a":"x-y","b":"z"}']]);
});

test.each([
  { how: 'fails', lands: false },
  { how: 'lands but reports failure', lands: true },
])('when noting a build $how, the batch fails and its redelivery builds once', async ({ lands }) => {
  const { builds, write, stream, state, builtIds } = await rigFor();
  const swap = state.swap.bind(state);
  const broken = vi.spyOn(state, 'swap').mockImplementation(async (space, writes) => {
    if (space !== 'builds') return swap(space, writes);
    if (lands) await swap(space, writes);
    throw new Error('The store is down.');
  });
  const change = stream.insert({ id: 1 });
  await expect(write(change)).rejects.toThrow('The store is down.');
  broken.mockRestore();
  await builds(change);
  expect(builtIds()).toEqual([['1']]);
});

test('a misspelt column is reported', async () => {
  const { builds, stream, logs } = await rigFor(`[{ hook: docs, where: 'staus == "published"', watch: [seo.title] }]`);
  await builds(stream.insert({ id: 1, status: 'published', seo: '{}' }));
  expect(logs.map(({ message }) => message)).toEqual([
    'tables.products.builds names staus, but the table has no such column.',
  ]);
});

test('a command that is no run triggers a hook only if it gave it changes', async () => {
  const { write, drainOwn, startInstance, stream, builtIds } = await rigFor();
  await write(stream.insert({ id: 1 }));
  await (await startInstance()).drainOwn();
  expect(builtIds()).toEqual([]);
  await drainOwn();
  expect(builtIds()).toEqual([['1']]);
});
