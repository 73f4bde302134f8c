import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { EmbeddedIndex } from '../../../functions/search/indexes/embedded/embedded-index.js';
import { freshCollection, indexObject, searchIndexConformance } from '../../conformance/search-index.js';
import { searchRebuildConformance } from '../../conformance/search-rebuild.js';
import { searchSinkConformance } from '../../conformance/search-sink.js';
import { scratchFolder } from '../../support/context.js';
import { searchApp } from '../../support/search.js';

const at = (folder: string) => async () => ({ index: new EmbeddedIndex(folder), name: 'Things' });

searchIndexConformance('the embedded index', () => at(scratchFolder())());
searchSinkConformance('the embedded index', () => searchApp, { runs: 20 });
searchRebuildConformance('the embedded index', () => searchApp);

test("a reader that has searched already sees another instance's later writes and removals", async () => {
  const folder = scratchFolder();
  const [reader, writer] = [await freshCollection(at(folder)), await freshCollection(at(folder))];
  await writer.put(indexObject(1, { name: 'hat' }));
  expect(await reader.numbers({ text: 'hat' })).toEqual([1]);
  await writer.put(indexObject(2, { name: 'hat' }));
  await writer.index.remove('Things', [indexObject(1, {})]);
  expect(await reader.numbers({ text: 'hat' })).toEqual([2]);
});

test('an index that a later release wrote is refused', async () => {
  const folder = scratchFolder();
  const root = open({ path: folder, noSubdir: false, overlappingSync: false });
  await root.openDB({ name: 'collections' }).put('Things', { format: 2 });
  await root.close();
  const index = new EmbeddedIndex(folder);
  await expect(index.describe('Things')).rejects.toMatchObject({ kind: 'stored-format' });
  await index.close();
});
