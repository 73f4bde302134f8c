import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { SearchError } from '../../../functions/search/page/api.js';
import { SearchStore } from '../../../functions/search/page/search-store.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** The test answers each question when it chooses, and an abort does not stop the answer. */
function setUp() {
  const asked: { text: string; offset: number; resolve: (answer) => void; reject: (error) => void }[] = [];
  const store = new SearchStore(
    { text: '', table: '', tenant: '', key: '' },
    (question) => new Promise((resolve, reject) => asked.push({ ...question, resolve, reject })),
  );
  const type = async (text: string, pauseMs = 200) => {
    store.edit({ text });
    await vi.advanceTimersByTimeAsync(pauseMs);
  };
  const reply = async (at: number, ids: string[] | Error, nextOffset: number | null = null) => {
    if (ids instanceof Error) asked[at]!.reject(ids);
    else asked[at]!.resolve({ hits: ids.map((id) => ({ id, properties: {} })), nextOffset });
    await vi.advanceTimersByTimeAsync(0);
  };
  return { store, asked, type, reply, ids: () => store.hits.map(({ id }) => id) };
}

test('quick typing asks once', async () => {
  const { asked, type } = setUp();
  for (const text of ['h', 'ha']) await type(text, 150);
  await type('hat');
  expect(asked.map(({ text }) => text)).toEqual(['hat']);
});

test('neither a late answer nor a late failure replaces a newer answer', async () => {
  const { store, type, reply, ids } = setUp();
  for (const text of ['a', 'b', 'c']) await type(text);
  await reply(2, ['c']);
  await reply(0, ['a']);
  await reply(1, new SearchError('late'));
  expect([ids(), store.answered, store.error, store.loading]).toEqual([['c'], 'c', undefined, false]);
});

test('an answer that arrives while the next query is being typed is dropped', async () => {
  const { store, type, reply, ids } = setUp();
  await type('a');
  await type('ab', 10);
  await reply(0, ['a']);
  expect([ids(), store.loading]).toEqual([[], true]);
});

test('a further page that fails keeps the hits, and trying again adds it without repeats', async () => {
  const { store, asked, type, reply, ids } = setUp();
  await type('a');
  await reply(0, ['1', '2'], 2);
  store.showMore();
  await reply(1, new SearchError('down', 503));
  expect([ids(), store.error?.message]).toEqual([['1', '2'], 'down']);
  store.retry();
  await reply(2, ['2', '3']);
  expect([asked[2]?.offset, ids(), store.error]).toEqual([2, ['1', '2', '3'], undefined]);
});
