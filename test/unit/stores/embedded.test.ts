import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { FolderStore } from '../../../shared/stores/folder.js';
import { LmdbStore } from '../../../shared/stores/lmdb.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';
import { objectStoreConformance } from '../../conformance/object-store.js';
import { stateStoreConformance } from '../../conformance/state-store.js';
import { MemoryStateStore } from '../../support/memory-stores.js';

const root = mkdtempSync(join(tmpdir(), 'fanout-stores-'));
afterAll(() => rmSync(root, { recursive: true }));

objectStoreConformance('A folder', (prefix) => new FolderStore(join(root, prefix)));
stateStoreConformance('LMDB', () => new LmdbStore(join(root, 'state.v1')));

const memory = new MemoryStateStore();
stateStoreConformance("The tests' own memory store", () => memory);

test('a folder store knows the spellings that engines give a local file', () => {
  const store = new FolderStore('/data/my lake');
  const spellings = ['file:///data/my lake/a', 'file:/data/my lake/a', '/data/my lake/a'];
  expect(spellings.map((uri) => store.pathOf(uri))).toEqual(['a', 'a', 'a']);
  expect(store.uri('a')).toBe(spellings[0]);
});

test('state from a later release is refused, not misread', async () => {
  const store = new MemoryStateStore();
  await new StateDocuments<string>(store, 'outbox', 2).update('k', () => 'from the future');
  await expect(new StateDocuments(store, 'outbox', 1).read('k')).rejects.toMatchObject({ kind: 'stored-format' });
});
