import { describe, expect, test, vi } from 'vitest';
import type { Change } from '../../../shared/change.js';
import { RowMemory } from '../../../shared/rows/row-memory.js';
import { newRow } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { PlainSink } from './sink-model.js';

const at = (change: Change, position: Partial<Change['position']>): Change => ({
  ...change,
  position: { ...change.position, ...position },
});
const source = (...order: number[]) => ({ source: { connector: 'postgresql', order, time: 1_000 } });

describe.each([
  ['in one batch', (sink: PlainSink, changes: Change[]) => sink.apply(changes)],
  ['across restarts', (sink: PlainSink, changes: Change[]) => sink.applyOneByOne(changes)],
])('%s', (_, deliver) => {
  async function rowsAfter(make: (stream: ChangeStream) => Change[]) {
    const sink = new PlainSink();
    await deliver(sink, make(new ChangeStream()));
    return sink.values();
  }

  test('a column that the source left out keeps its value', async () => {
    const rows = await rowsAfter((s) => [
      s.insert({ id: 1, n: 1, body: 'long' }),
      s.update({ id: 1, n: 2 }, { missing: ['body'] }),
    ]);
    expect(rows).toEqual([{ id: 1, n: 2, body: 'long' }]);
  });

  test('offsets order a partition, whatever source positions and timestamps say', async () => {
    const rows = await rowsAfter((s) => [
      at(s.insert({ id: 1, v: 'a' }), { ...source(9), timestamp: 30 }),
      at(s.delete({ id: 1 }), { ...source(9), timestamp: 20 }),
      at(s.insert({ id: 1, v: 'b' }), { ...source(2), timestamp: 10 }),
    ]);
    expect(rows).toEqual([{ id: 1, v: 'b' }]);
  });

  test('source positions order a row across partitions, and an outdated delete takes its tombstone with it', async () => {
    const rows = await rowsAfter((s) => [
      at(s.insert({ id: 1, v: 'new' }, { partition: 1 }), source(7, 1040)),
      at(s.update({ id: 1, v: 'old' }), source(7, 98)),
      at(s.delete({ id: 1 }), source(7, 99)),
      s.tombstone({ id: 1 }),
    ]);
    expect(rows).toEqual([{ id: 1, v: 'new' }]);
  });

  test('a low position hours later is a reset log, not an old change', async () => {
    const later = { source: { connector: 'postgresql', order: [1], time: 8_000_000_000 } };
    const rows = await rowsAfter((s) => [
      at(s.insert({ id: 1, v: 'a' }), source(900)),
      at(s.update({ id: 1, v: 'b' }, { partition: 1 }), later),
    ]);
    expect(rows).toEqual([{ id: 1, v: 'b' }]);
  });

  test('a tombstone alone deletes the row', async () => {
    expect(await rowsAfter((s) => [s.insert({ id: 1 }), s.insert({ id: 2 }), s.tombstone({ id: 1 })])).toEqual([
      { id: 2 },
    ]);
  });

  test('keys that a double cannot tell apart are two rows', async () => {
    const ids = [9007199254740992n, 9007199254740993n];
    expect(await rowsAfter((s) => ids.map((id) => s.insert({ id })))).toEqual(ids.map((id) => ({ id })));
  });

  test("a re-created topic is applied, and the old topic's records stay outdated", async () => {
    const rows = await rowsAfter((s) => {
      const old = [s.insert({ id: 1, v: 'a' }), s.update({ id: 1, v: 'b' })];
      return [...old, at(s.snapshot({ id: 1, v: 'again' }), { offset: 0n }), ...old];
    });
    expect(rows).toEqual([{ id: 1, v: 'again' }]);
  });

  test('a redelivery is no re-created topic when the clock stepped back', async () => {
    const rows = await rowsAfter((s) => {
      const first = at(s.insert({ id: 1, v: 'a' }), { timestamp: 100 });
      return [first, at(s.update({ id: 1, v: 'b' }), { timestamp: 90 }), first];
    });
    expect(rows).toEqual([{ id: 1, v: 'b' }]);
  });

  test('a second file without positions wins, and the first one again changes nothing', async () => {
    const inFile = (topic: string, change: Change) => at(change, { topic, offset: 0n, timestamp: null, source: null });
    const rows = await rowsAfter((s) => {
      const first = inFile('file:a', s.insert({ id: 1, v: 'a' }));
      return [first, inFile('file:b', s.update({ id: 1, v: 'b' })), first];
    });
    expect(rows).toEqual([{ id: 1, v: 'b' }]);
  });

  test('a truncate removes earlier rows of every partition, whenever they arrive, and no later one', async () => {
    const rows = await rowsAfter((s) => {
      const [early, late] = [s.insert({ id: 1 }, { partition: 1 }), s.insert({ id: 2 }, { partition: 2 })];
      const truncate = s.truncate();
      return [early, s.insert({ id: 3 }, { partition: 1 }), truncate, late, truncate];
    });
    expect(rows).toEqual([{ id: 3 }]);
  });

  test('a key change without headers keeps its large values, though its delete was not known to be one', async () => {
    const rows = await rowsAfter((s) => [
      s.insert({ id: 1, body: 'long' }),
      at(s.delete({ id: 1 }, { mayMove: true }), source(5)),
      at(s.insert({ id: 2 }, { previousKey: { id: 1 }, missing: ['body'] }), source(5)),
    ]);
    expect(rows).toEqual([{ id: 2, body: 'long' }]);
  });

  test('edits reach into a stored document without rounding its numbers', async () => {
    const rows = await rowsAfter((s) => [
      s.insert({ id: 1, meta: '{"big":9007199254740993,"tags":["a","b"],"0":1.50}', gone: 1 }),
      s.update(
        { id: 1, title: 'New' },
        {
          edits: [
            { kind: 'resize', path: ['meta', 'tags'], size: 1 },
            { kind: 'set', path: ['meta', 'tags', '2'], json: '"c"' },
            { kind: 'remove', path: ['gone'] },
          ],
        },
      ),
    ]);
    expect(rows).toEqual([{ id: 1, title: 'New', meta: '{"0":1.50,"big":9007199254740993,"tags":["a",null,"c"]}' }]);
  });
});

test('a key-only delete comes with the row as it last stood, in the columns the sink uses', async () => {
  const [sink, stream] = [new PlainSink(['slug']), new ChangeStream()];
  await sink.apply([stream.insert({ id: 1, slug: 'a', body: 'private text' })]);
  await sink.apply([
    stream.update({ id: 1, slug: 'b', body: 'x' }),
    stream.delete({ id: 1 }),
    stream.tombstone({ id: 1 }),
  ]);
  expect(sink.transitions[1]).toMatchObject({
    before: { id: 1, slug: 'a' },
    between: [{ id: 1, slug: 'b' }],
    after: null,
  });
  expect(sink.transitions[1]?.before).not.toHaveProperty('body');
});

test('a change to a column that the sink does not use leaves it nothing to do', async () => {
  const [sink, stream] = [new PlainSink(['name']), new ChangeStream()];
  await sink.applyOneByOne([
    stream.insert({ id: 1, name: 'a', stock: 1 }),
    stream.update({ id: 1, name: 'a', stock: 2 }),
  ]);
  expect(sink.transitions.map(({ unchanged }) => unchanged)).toEqual([false, true]);
});

test('a redelivered batch reaches neither the sink nor the store', async () => {
  const [sink, stream] = [new PlainSink(), new ChangeStream()];
  const batch = [stream.insert({ id: 1 }), stream.truncate(), stream.insert({ id: 2 }), stream.delete({ id: 3 })];
  await sink.apply(batch);
  const [calls, stored] = [sink.transitions.length, structuredClone(sink.state.spaces)];
  await sink.apply(batch);
  expect(sink.transitions).toHaveLength(calls);
  expect(sink.state.spaces).toEqual(stored);
});

describe('a writer that lost its partition', () => {
  const stream = new ChangeStream();
  const [old, newer] = [stream.insert({ id: 1, v: 'old' }), stream.update({ id: 1, v: 'new' })];

  test("puts the winner's row back after overwriting it", async () => {
    const sink = new PlainSink();
    await sink.apply([old], async (transitions) => {
      if (sink.transitions.length === 0) await sink.apply([old, newer]);
      return sink.write(transitions);
    });
    expect(sink.values()).toEqual([{ id: 1, v: 'new' }]);
  });

  test('puts it back on its retry, when its own write landed but reported failure', async () => {
    const sink = new PlainSink();
    const landsAndFails = sink.apply([old], async (transitions) => {
      await sink.apply([old, newer]);
      await sink.write(transitions);
      throw new Error('Reply lost.');
    });
    await expect(landsAndFails).rejects.toThrow('Reply lost.');
    await sink.apply([old]);
    expect(sink.values()).toEqual([{ id: 1, v: 'new' }]);
  });

  test('puts it back with its next batch, when the store failed after its write', async () => {
    const [sink, { insert, update }] = [new PlainSink(), new ChangeStream()];
    const [old, newer] = [insert({ id: 1, v: 'old' }), update({ id: 1, v: 'new' })];
    const late = new RowMemory(sink.state, 'test/products');
    const overtaken = late.apply([old], async (transitions) => {
      await sink.apply([old, newer]);
      vi.spyOn(sink.state, 'swap').mockRejectedValueOnce(new Error('Down.'));
      return sink.write(transitions);
    });
    await expect(overtaken).rejects.toThrow('Down.');
    await late.apply([insert({ id: 2, v: 'other' })], sink.write);
    expect(sink.values().map(({ v }) => v)).toEqual(['new', 'other']);
  });

  test('puts back a row that it wrote only to hand over the values of a key change', async () => {
    const [sink, stream] = [new PlainSink(), new ChangeStream()];
    const first = stream.insert({ id: 1, v: 'old', body: 'long' });
    const leaves = at({ ...stream.delete({ id: 1 }), nextKey: newRow({ id: 2 }) }, source(5));
    const moved = stream.insert({ id: 2, v: 'old' }, { partition: 1, missing: ['body'] });
    await sink.apply([at({ ...moved, previousKey: newRow({ id: 1 }) }, source(5))]);
    await sink.apply([first]);
    const newer = stream.update({ id: 2, v: 'new' }, { partition: 1, missing: ['body'] });
    const overtake = vi.fn().mockImplementationOnce(() => sink.apply([leaves, newer]));
    await sink.apply([leaves], async (transitions) => {
      await overtake();
      return sink.write(transitions);
    });
    expect(sink.values()).toEqual([{ id: 2, v: 'new', body: 'long' }]);
  });

  test('removes a row that it wrote just after a truncate passed', async () => {
    const sink = new PlainSink();
    await sink.apply([old], async (transitions) => {
      if (sink.transitions.length === 0) await sink.apply([stream.truncate({ partition: 1 })]);
      return sink.write(transitions);
    });
    expect(sink.values()).toEqual([]);
  });
});

describe('a refused row', () => {
  async function refusedUpdate() {
    const [sink, stream] = [new PlainSink(), new ChangeStream()];
    const changes = [
      stream.insert({ id: 1, v: 'bad' }),
      stream.update({ id: 1, v: 'worse' }),
      stream.insert({ id: 2 }),
    ];
    sink.refuses = ({ key }) => key.id === 1;
    return { sink, stream, changes, refusals: await sink.apply(changes) };
  }

  test('blames the same change however the redelivery is cut, and its neighbours land', async () => {
    const { sink, changes, refusals } = await refusedUpdate();
    const again = [...(await sink.apply(changes.slice(0, 1))), ...(await sink.apply(changes.slice(1)))];
    expect([refusals, again].map((list) => list.map(({ change }) => change.record.offset))).toEqual([[1n], [1n]]);
    expect(sink.values()).toEqual([{ id: 2 }]);
  });

  test('is written once by a replay', async () => {
    const { sink, changes } = await refusedUpdate();
    sink.refuses = () => false;
    sink.transitions.length = 0;
    await sink.applyOneByOne([1, 1].map((index) => ({ ...changes[index]!, replayed: true })));
    expect(sink.transitions.map(({ after }) => after?.v)).toEqual(['worse']);
  });

  test('is not revived by a replay after its delete', async () => {
    const { sink, stream, changes } = await refusedUpdate();
    sink.refuses = () => false;
    await sink.applyOneByOne([stream.delete({ id: 1 }), { ...changes[1]!, replayed: true }]);
    expect(sink.values()).toEqual([{ id: 2 }]);
  });
});

test('a replay from before the topic was re-created does not overwrite the row', async () => {
  const [sink, stream] = [new PlainSink(), new ChangeStream()];
  const unread = at(stream.update({ id: 1, v: 'old' }), { offset: 40n });
  await sink.applyOneByOne([stream.snapshot({ id: 1, v: 'new' }), { ...unread, replayed: true }]);
  expect(sink.values()).toEqual([{ id: 1, v: 'new' }]);
});
