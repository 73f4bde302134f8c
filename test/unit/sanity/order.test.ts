import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { readEvent } from '../../../functions/sanity/event.js';
import { Inbox } from '../../../functions/sanity/inbox.js';
import { MemoryStateStore } from '../../support/memory-stores.js';
import { post } from './support.js';

let clock = Date.UTC(2026, 1, 1);

function event(operation: string, document: object, { signedAt = ++clock, committed = '' } = {}) {
  const headers = new Headers({ 'sanity-operation': operation, 'sanity-transaction-time': committed });
  return readEvent({ body: Buffer.from(JSON.stringify(document)), signedAt, headers });
}

async function verdicts(...events: ReturnType<typeof event>[]) {
  const inbox = new Inbox(new MemoryStateStore(), 'posts');
  const results = [];
  for (const one of events) results.push(await inbox.append(one));
  return results.join(' ');
}

const sameSecond = (rev: string) => post(1, { _rev: rev, title: rev });
const bare = (title: string) => ({ _id: 'p1', title });

test.each([
  ['a retry that is signed afresh', 'accepted duplicate', [event('update', post(1)), event('update', post(1))]],
  ['an older update', 'accepted outdated', [event('update', post(2)), event('update', post(1))]],
  ['a delete of the current revision', 'accepted accepted', [event('create', post(1)), event('delete', post(1))]],
  ['a repeated delete', 'accepted duplicate', [event('delete', post(1)), event('delete', post(1))]],
  ['an update after its own delete', 'accepted outdated', [event('delete', post(1)), event('update', post(1))]],
  ['a delete after a new publication', 'accepted outdated', [event('create', post(5)), event('delete', post(1))]],
  [
    'a retry of the first of two updates in one second',
    'accepted accepted outdated',
    [event('update', sameSecond('a')), event('update', sameSecond('b')), event('update', sameSecond('a'))],
  ],
  [
    'an update of one second that was signed earlier and came later',
    'accepted outdated',
    [event('update', sameSecond('b'), { signedAt: clock + 5 }), event('update', sameSecond('a'), { signedAt: clock })],
  ],
  [
    'a create after the update of its second',
    'accepted outdated',
    [event('update', sameSecond('b')), event('create', sameSecond('a'))],
  ],
  [
    'an unseen update after the delete of its second',
    'accepted outdated',
    [event('delete', sameSecond('b')), event('update', sameSecond('a'))],
  ],
  [
    'a publication in the second of a delete, and that delete again',
    'accepted accepted outdated',
    [event('delete', sameSecond('a')), event('create', sameSecond('b')), event('delete', sameSecond('a'))],
  ],
  [
    'a delete that holds only the id, then a late update',
    'accepted accepted outdated',
    [event('update', post(1)), event('delete', { _id: 'p1' }), event('update', post(2))],
  ],
  [
    'a value that returns, under a projection without revisions',
    'accepted accepted accepted duplicate',
    ['a', 'b', 'a', 'a'].map((title) => event('update', bare(title))),
  ],
  [
    'an earlier transaction, under a projection without times',
    'accepted outdated',
    ['2026-01-01T00:00:09Z', '2026-01-01T00:00:01Z'].map((committed) =>
      event('update', bare(committed), { committed }),
    ),
  ],
  [
    'an update after one whose unsigned time lies in the future',
    'accepted accepted',
    [event('update', bare('a'), { committed: '2999-01-01T00:00:00Z' }), event('update', bare('b'))],
  ],
])('%s: %s', async (_, expected, events) => {
  expect(await verdicts(...events)).toBe(expected);
});

test('in any order, with repeats and from racing instances, each document ends on its last event', async () => {
  const life = fc.array(fc.record({ id: fc.constantFrom('a', 'b'), deletes: fc.boolean() }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(life, fc.gen(), fc.integer({ min: 1, max: 3 }), async (steps, generate, atOnce) => {
      const live = new Map<string, object | null>();
      const happened = steps.map(({ id, deletes }, second): [string, object] => {
        const current = live.get(id);
        const document = current && deletes ? current : post(second, { _id: id });
        live.set(id, document === current ? null : document);
        return [current ? (deletes ? 'delete' : 'update') : 'create', document];
      });
      const twice = [...happened, ...happened];
      const arrivals = generate(fc.shuffledSubarray, twice, { minLength: twice.length });
      const store = new MemoryStateStore();
      while (arrivals.length > 0) {
        const racing = arrivals.splice(0, atOnce);
        await Promise.all(racing.map((arrival) => new Inbox(store, 'posts').append(event(...arrival))));
      }

      const entries = await new Inbox(store, 'posts').unread('lake', 100);
      expect(entries.map(({ offset }) => offset)).toEqual(entries.map((_, at) => at));
      expect(entries.length).toBeLessThanOrEqual(happened.length);
      expect(new Map(entries.map(({ event }) => [event.id, JSON.parse(event.after ?? 'null')]))).toEqual(live);
    }),
  );
});

test.each([1, 2, 3])('when write %i of an append lands but reports failure, the retry stores it once', async (nth) => {
  const store = new MemoryStateStore();
  const inbox = new Inbox(store, 'posts');
  await inbox.append(event('create', post(1)));
  const swap = store.swap.bind(store);
  let writes = 0;
  vi.spyOn(store, 'swap').mockImplementation(async (...args) => {
    const won = await swap(...args);
    if (++writes === nth) throw new Error('The reply was lost.');
    return won;
  });
  await expect(inbox.append(event('update', post(2)))).rejects.toThrow('The reply was lost.');
  await inbox.append(event('update', post(2)));
  expect((await inbox.unread('lake', 10)).map(({ event }) => event.version.operation)).toEqual(['create', 'update']);
});

test('events are read in pages, and kept until the slowest sink has had them', async () => {
  const store = new MemoryStateStore();
  const inbox = new Inbox(store, 'posts');
  for (let second = 0; second < 5; second++) await inbox.append(event('update', post(second)));
  const take = async (sink: 'lake' | 'search', limit: number) => {
    const entries = await inbox.unread(sink, limit);
    await inbox.commit(sink, entries.at(-1)!);
    await inbox.trim(['lake', 'search']);
    return entries.map(({ offset }) => offset);
  };
  expect(await take('lake', 5)).toEqual([0, 1, 2, 3, 4]);
  expect(await take('search', 2)).toEqual([0, 1]);
  expect([...store.spaces.get('sanity/events/posts')!.keys()]).toEqual(['2', '3']);
  expect(await take('search', 9)).toEqual([2, 3, 4]);
  expect(store.spaces.get('sanity/events/posts')!.size).toBe(0);
});

test('an event that the store has lost is reported, not skipped', async () => {
  const store = new MemoryStateStore();
  const inbox = new Inbox(store, 'posts');
  for (const second of [1, 2]) await inbox.append(event('update', post(second)));
  store.spaces.delete('sanity/events/posts');
  await expect(inbox.unread('lake', 10)).rejects.toThrow('Events from offset 0 are missing');
});
