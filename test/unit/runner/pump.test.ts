import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Backlog } from '../../../cli/run/backlog.js';
import { pump } from '../../../cli/run/pump.js';
import { persist, type Run } from '../../../cli/run/run.js';
import { Tally } from '../../../cli/run/tally.js';
import type { BatchHandler } from '../../../functions/handler.js';
import { subscriptionsOf } from '../../../functions/subscriptions.js';
import { FanoutError } from '../../../shared/errors.js';
import type { SourceRecord } from '../../../shared/record.js';
import { testContext } from '../../support/context.js';

const ROOMY = { records: 1000, bytes: 1e9 };
const DONE = { changes: 0, skipped: {}, deadLetters: [] };

function records(from: number, count: number, bytes = 0): SourceRecord[] {
  const rest = { topic: 't', partition: 0, timestamp: null, key: null, value: Buffer.alloc(bytes), headers: [] };
  return Array.from({ length: count }, (_, at) => ({ ...rest, offset: BigInt(from + at) }));
}

const offsets = (some: readonly SourceRecord[]) => some.map(({ offset }) => Number(offset));
const takeOffsets = async (backlog: Backlog) => (await backlog.take())?.flatMap((it) => offsets(it.records));

function newClaim() {
  const committed: number[] = [];
  return {
    lost: false,
    committed,
    commit: async (some: readonly SourceRecord[]) => void committed.push(...offsets(some)),
  };
}

async function setUp(handler: BatchHandler, patienceMs?: number, streamed?: number, sink = 'lake') {
  const { context, config, logs } = await testContext(`tables: { t: { ${sink}: {} } }`);
  await context.resource(`handler/${sink}/t`, async () => handler);
  const stop = new AbortController();
  const run: Run = { context, tally: new Tally(), signal: stop.signal, batchSize: undefined, patienceMs };
  const backlog = new Backlog({ ...ROOMY, records: 2 });
  const claim = newClaim();
  backlog.add({ records: records(0, streamed ?? 4), more: false, claim });
  if (!streamed) backlog.end();
  return {
    backlog,
    run,
    stop,
    logs,
    claim,
    start: () => pump(run, subscriptionsOf(config.tables.values())[0]!, backlog),
  };
}

describe('a backlog', () => {
  it('gives every record once and in order, in batches within the limits', async () => {
    const sizes = fc.array(fc.record({ count: fc.nat(20), bytes: fc.nat(2000) }));
    await fc.assert(
      fc.asyncProperty(sizes, fc.integer({ min: 1, max: 30 }), async (deliveries, most) => {
        const backlog = new Backlog({ records: most, bytes: 5000 });
        let added = 0;
        const reading = (async () => {
          for (const { count, bytes } of deliveries) {
            backlog.add({ records: records(added, count, bytes), more: true });
            added += count;
            await backlog.room();
          }
          backlog.end();
        })();
        const taken: SourceRecord[] = [];
        for (let batch = await backlog.take(); batch; batch = await backlog.take()) {
          const some = batch.flatMap((delivery) => delivery.records);
          expect(some.length).toBeLessThanOrEqual(most);
          expect(some.slice(0, -1).reduce((sum, { value }) => sum + value!.length, 0)).toBeLessThan(5000);
          taken.push(...some);
        }
        await reading;
        expect(offsets(taken)).toEqual(offsets(records(0, added)));
      }),
    );
  });

  it('waits for a fuller batch only while more is coming, and not for ever', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const backlog = new Backlog(ROOMY);
    backlog.add({ records: records(0, 1), more: true });
    const first = takeOffsets(backlog);
    await vi.advanceTimersByTimeAsync(500);
    backlog.add({ records: records(1, 1), more: false });
    expect(await first).toEqual([0, 1]);

    backlog.add({ records: records(2, 1), more: true });
    const second = takeOffsets(backlog);
    await vi.advanceTimersByTimeAsync(1000);
    expect(await second).toEqual([2]);
  });

  it('holds the reader back until a batch is taken', async () => {
    const backlog = new Backlog({ ...ROOMY, records: 2 });
    backlog.add({ records: records(0, 2), more: true });
    const hasRoom = vi.fn();
    const waiting = backlog.room().then(hasRoom);
    await new Promise(setImmediate);
    expect(hasRoom).not.toHaveBeenCalled();
    await backlog.take();
    await waiting;
  });

  it('drops what was read from a partition that was lost since', async () => {
    const backlog = new Backlog(ROOMY);
    backlog.add({ records: records(0, 2), more: false, claim: { ...newClaim(), lost: true } });
    backlog.add({ records: records(2, 1), more: false, claim: newClaim() });
    expect(await takeOffsets(backlog)).toEqual([2]);
  });
});

describe('a streamed batch', () => {
  /** The first two records make a plain batch. `onPiece` is told of each piece of the stream that follows. */
  async function stream(onPiece: (backlog: Backlog) => void) {
    const written: number[][] = [];
    const { run, backlog, claim } = await setUp(
      async (batch) => {
        const taken: number[] = [];
        for await (const piece of 'length' in batch ? [batch] : batch) {
          if (taken.push(...offsets(piece)) && written.length > 0) onPiece(backlog);
        }
        written.push(taken);
        if (taken.includes(5)) backlog.end();
        return DONE;
      },
      undefined,
      6,
    );
    const start = () => pump(run, subscriptionsOf(run.context.config.tables.values())[0]!, backlog, { streams: true });
    return { written, claim, start };
  }

  it('is written as one, and its last offset is committed after that', async () => {
    const { written, claim, start } = await stream(() => expect(claim.committed).toEqual([0, 1]));
    await start();
    expect([written, claim.committed.at(-1)]).toEqual([
      [
        [0, 1],
        [2, 3, 4, 5],
      ],
      5,
    ]);
  });

  it('ends the loop when it fails, with nothing of it committed', async () => {
    const { claim, start } = await stream(() => {
      throw new FanoutError('conflict', 'No.');
    });
    await expect(start()).rejects.toThrow('No.');
    expect(claim.committed).toEqual([0, 1]);
  });

  it('is dropped when its partition is lost, and takes no record of the next claim with it', async () => {
    const next = newClaim();
    const { written, claim, start } = await stream((backlog) => {
      if (!claim.lost) backlog.add({ records: records(2, 4), more: false, claim: next });
      claim.lost = true;
    });
    await start();
    expect([written.flat(), claim.committed, next.committed.at(-1)]).toEqual([[0, 1, 2, 3, 4, 5], [0, 1], 5]);
  });
});

describe('the loop of a subscription', () => {
  it('commits a batch only after the sink has taken it, however often that fails first', async () => {
    const seen: unknown[] = [];
    const { start, claim, logs, run } = await setUp(async (batch) => {
      if (seen.push([offsets(batch), [...claim.committed]]) <= 2) throw new FanoutError('unavailable', 'It is down.');
      return DONE;
    });
    await start();
    expect(seen).toEqual([
      ...Array(3).fill([[0, 1], []]),
      [
        [2, 3],
        [0, 1],
      ],
    ]);
    expect(claim.committed).toEqual([0, 1, 2, 3]);
    expect(run.tally.summary()).toMatchObject({ records: 4, errors: [] });
    expect(logs[0]?.message).toMatch(/^t to lake: It is down\. Trying again in 0\.\d s\.$/);
    expect(logs.at(-1)?.message).toBe('t to lake: working again.');
  });

  it('waits out a fault of the set-up in a long run, and says what to fix', async () => {
    const handler = vi.fn<BatchHandler>(async () => DONE).mockRejectedValueOnce(new FanoutError('unauthorized', 'No.'));
    const { start, claim, logs } = await setUp(handler);
    await start();
    expect(logs[0]).toMatchObject({ level: 'error', fields: { remedy: expect.stringContaining('credentials') } });
    expect(claim.committed).toEqual([0, 1, 2, 3]);
  });

  it.each([
    ['unauthorized', 60_000, (calls: number) => calls === 1],
    ['unavailable', 1000, (calls: number) => calls >= 1],
  ] as const)('gives up on %s in a finite run, and holds the offset', async (kind, patienceMs, isRight) => {
    const handler = vi.fn<BatchHandler>().mockRejectedValue(new FanoutError(kind, 'No.'));
    const { start, claim, run } = await setUp(handler, patienceMs);
    await start();
    expect(handler.mock.calls.length).toSatisfy(isRight);
    expect(claim.committed).toEqual([]);
    expect(run.tally.summary().errors).toMatchObject([{ part: 't to lake', kind }]);
  });

  it('finishes and commits the batch in hand on a signal, and starts no other', async () => {
    const { start, claim, stop } = await setUp(async () => {
      stop.abort();
      return DONE;
    });
    await start();
    expect(claim.committed).toEqual([0, 1]);
  });

  it.each([true, false])('commits nothing for a partition lost during a write (which fails: %s)', async (fails) => {
    const handler = vi.fn(async () => {
      claim.lost = true;
      if (fails) throw new FanoutError('unavailable', 'It is down.');
      return DONE;
    });
    const { start, claim, run } = await setUp(handler);
    await start();
    expect(handler).toHaveBeenCalledOnce();
    expect(claim.committed).toEqual([]);
    expect(run.tally.summary().errors).toEqual([]);
  });

  it('finishes a failed batch of a lost partition for a sink whose late writes can do harm', async () => {
    const handler = vi
      .fn(async () => DONE)
      .mockImplementationOnce(async () => {
        claim.lost = true;
        throw new FanoutError('timeout', 'It may have landed.');
      });
    const { start, claim } = await setUp(handler, undefined, undefined, 'search');
    await start();
    expect([handler.mock.calls.length, claim.committed]).toEqual([2, []]);
  });

  it('does not wait in a finite run for a server that asks for more time than is left', async () => {
    const { run } = await setUp(async () => DONE, 30_000);
    const throttled = new FanoutError('throttled', 'Slow down.', { retryAfterMs: 3_600_000 });
    await expect(persist(run, { part: 'p' }, () => Promise.reject(throttled))).rejects.toBe(throttled);
  });
});
