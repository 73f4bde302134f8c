import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { afterSuccess, dueAt, IDLE, withChanges, withLease } from '../../../functions/builds/debounce.js';
import { builds } from '../../../functions/builds/index.js';
import { ChangeStream } from '../../support/changes.js';
import type { Reply } from '../../support/http-server.js';
import { buildsRig, gate, MINUTE, SECOND } from './support.js';

const stream = new ChangeStream();
const row = (id: number) => stream.insert({ id });

/** A hook that holds its first request until `release`. */
async function rigWithHeldRequest() {
  const [arrived, released] = [gate(), gate<Reply>()];
  let requests = 0;
  const reply = () => {
    arrived.open();
    return ++requests === 1 ? released.opened : {};
  };
  const rig = await buildsRig({ reply });
  await rig.write(row(1));
  const triggering = rig.after(10 * SECOND);
  await arrived.opened;
  const release = (answer: Reply = {}) => {
    released.open(answer);
    return triggering;
  };
  return { ...rig, release };
}

describe('timing', () => {
  test('a burst makes one build, once it has been quiet', async () => {
    const { write, after, bodies } = await buildsRig();
    await write(row(1));
    await after(9 * SECOND);
    await write(row(2));
    await after(10 * SECOND - 1);
    expect(bodies()).toEqual([]);
    await after(1);
    await after(60 * MINUTE);
    expect(bodies()).toEqual([{ hook: 'docs', ids: { products: ['1', '2'] }, complete: true }]);
  });

  test('changes that never pause make a build at each longest wait', async () => {
    const { write, after, builtIds } = await buildsRig({ hook: 'maxWait: 15s' });
    for (let id = 1; id <= 7; id++) {
      await write(row(id));
      await after(5 * SECOND);
    }
    expect(builtIds().map(String)).toEqual(['1,2,3', '4,5,6']);
  });

  test('changes beyond the hourly cap wait for one later build', async () => {
    const { write, after, builtIds } = await buildsRig({ hook: 'maxPerHour: 2' });
    for (let id = 1; id <= 4; id++) {
      await write(row(id));
      await after(MINUTE);
    }
    await after(57 * MINUTE - 1);
    expect(builtIds().map(String)).toEqual(['1', '2']);
    await after(1);
    expect(builtIds().map(String)).toEqual(['1', '2', '3,4']);
  });

  test('whenever changes come, each is built once and no hour exceeds the cap', () => {
    const gaps = fc.array(fc.integer({ min: 0, max: 30 * MINUTE }), { minLength: 1, maxLength: 60 });
    fc.assert(
      fc.property(gaps, fc.integer({ min: 1, max: 5 }), (waits, maxPerHour) => {
        const timing = { quiet: MINUTE, maxWait: 5 * MINUTE, maxPerHour };
        const [times, built]: [number[], string[]] = [[], []];
        let [state, now] = [IDLE, 0];
        const buildUntil = (limit: number) => {
          const from = dueAt(state, timing);
          if (from > limit) return;
          const lease = { id: 'only', from, until: from + 1 };
          state = withLease(state, lease);
          times.push(from);
          built.push(...state.sending!.owed.rows.tables[0]!.ids);
          state = afterSuccess(state, lease);
        };
        for (const [id, wait] of waits.entries()) {
          now += wait;
          buildUntil(now);
          state = withChanges(state, { tables: [{ table: 'products', ids: [String(id)] }], complete: true }, now);
        }
        buildUntil(Number.MAX_SAFE_INTEGER);
        expect(built).toEqual(waits.map((_, id) => String(id)));
        expect(times.slice(maxPerHour).filter((time, at) => time - times[at]! < 60 * MINUTE)).toEqual([]);
      }),
    );
  });
});

describe('across instances', () => {
  test('a build noted by an instance that is gone is triggered by exactly one of the others', async () => {
    const { write, clock, startInstance, builtIds } = await buildsRig();
    await write(row(1));
    clock.time += MINUTE;
    const others = await Promise.all([startInstance(), startInstance(), startInstance()]);
    await Promise.all(others.map((other) => other.after(0)));
    expect(builtIds()).toEqual([['1']]);
  });

  test('a change during a trigger causes another, and not before the first has ended', async () => {
    const { write, startInstance, release, builtIds } = await rigWithHeldRequest();
    const other = await startInstance();
    await write(stream.update({ id: 1, name: 'again' }));
    await other.after(10 * SECOND);
    expect(builtIds()).toHaveLength(1);
    await release();
    await other.after(0);
    expect(builtIds()).toEqual([['1'], ['1']]);
  });

  test('the build of an instance that hangs is taken over, and its late failure undoes nothing', async () => {
    const { write, startInstance, release, builtIds } = await rigWithHeldRequest();
    const other = await startInstance();
    await write(row(2));
    await other.after(MINUTE);
    await expect(release({ status: 500 })).rejects.toThrow('HTTP 500');
    await other.after(60 * MINUTE);
    expect(builtIds()).toEqual([['1'], ['1', '2']]);
  });
});

describe('failures', () => {
  test('a refused trigger is retried after Retry-After with all its ids, and spends none of the cap', async () => {
    const replies = [{ status: 429, headers: { 'retry-after': '120' } }];
    const { write, after, builtIds, context } = await buildsRig({
      hook: 'maxPerHour: 1',
      reply: () => replies.shift(),
    });
    await write(row(1));
    await expect(after(MINUTE)).rejects.toMatchObject({ kind: 'throttled' });
    await write(row(2));
    await after(2 * MINUTE - 1);
    expect(builtIds()).toHaveLength(1);
    await after(1);
    expect(builtIds()).toEqual([['1'], ['1', '2']]);
    expect(context.metrics.total('builds.triggered')).toBe(1);
  });

  test('a request whose connection broke may have started a build, so it counts towards the cap', async () => {
    const { write, after, drain, server } = await buildsRig({
      hook: 'maxPerHour: 1',
      reply: () => void server.close(),
    });
    await write(row(1));
    await expect(after(MINUTE)).rejects.toMatchObject({ kind: 'unavailable' });
    await expect(drain()).rejects.toThrow('maxPerHour');
  });

  test('a hook that is gone is a fault of the set-up, told without its address, and the build stays owed', async () => {
    const { write, after, context } = await buildsRig({ reply: () => ({ status: 404, body: '/hooks/s3cr3t' }) });
    await write(row(1));
    const error = await after(MINUTE).catch((thrown) => thrown);
    expect(error).toMatchObject({ fault: 'setup', message: 'Build hook docs answered HTTP 404.' });
    expect(await builds.figures!(context, context.config.tables.get('products')!)).toEqual({ buildsWaiting: 1 });
  });

  test('state of a later release is refused', async () => {
    const { state, after } = await buildsRig();
    await state.swap('builds', [{ key: 'docs', expected: undefined, value: '{"format":2,"data":{}}' }]);
    await expect(after(0)).rejects.toMatchObject({ kind: 'stored-format' });
  });
});

describe('the end of a finite run', () => {
  test('it triggers at once, without the quiet period', async () => {
    const { write, drain, clock, builtIds } = await buildsRig({ hook: 'quiet: 1h, maxWait: 2h' });
    const started = clock.time;
    await write(row(1));
    await drain();
    await drain();
    expect([builtIds(), clock.time]).toEqual([[['1']], started]);
  });

  test('it keeps to the hourly cap, says when the build can start, and keeps it', async () => {
    const { write, drain, after, builtIds } = await buildsRig({ hook: 'maxPerHour: 1' });
    await write(row(1));
    await drain();
    await write(row(2));
    await expect(drain()).rejects.toMatchObject({ remedy: expect.stringContaining('2026-01-01T01:00:00') });
    await after(60 * MINUTE);
    expect(builtIds()).toEqual([['1'], ['2']]);
  });

  test('it waits out the lease of an instance that died', async () => {
    const { startInstance, release, builtIds } = await rigWithHeldRequest();
    await (await startInstance()).drain();
    expect(builtIds()).toEqual([['1'], ['1']]);
    await release();
  });
});
