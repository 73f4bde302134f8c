import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clean, compact } from '../../../functions/lake/tasks.js';
import type { RowChange } from '../../../shared/change.js';
import { inBatches } from '../../support/captures.js';
import { histories } from '../../support/history.js';
import { FaultyStore } from './faulty-store.js';
import { testLake } from './support.js';

const steps = fc.array(
  fc.record({
    instance: fc.nat(1),
    partition: fc.nat(2),
    rewind: fc.nat(4),
    size: fc.integer({ min: 1, max: 8 }),
    pieces: fc.option(fc.integer({ min: 1, max: 3 }), { freq: 2 }),
    alongside: fc.constantFrom('nothing', 'nothing', 'merge', 'merge', 'compaction', 'cleaning', 'a late writer'),
    fault: fc.option(fc.record({ write: fc.nat(9), lands: fc.boolean() }), { freq: 2 }),
  }),
  { maxLength: 12, size: 'max' },
);

test('any history, cut, interleaved, redelivered and interrupted in any way, ends as the table with one row a change', async () => {
  const property = fc.asyncProperty(histories, steps, async ({ partitions, rows }, plan) => {
    const objects = new FaultyStore();
    const options = { objects, settings: { mirrorFileRows: 2, keepSnapshots: 2 } };
    const instances = [await testLake(options), await testLake(options)] as const;
    const committed = partitions.map(() => 0);

    for (const { instance, partition, rewind, size, pieces, alongside, fault } of plan) {
      const [one, other] = [instances[instance]!, instances[1 - instance]!];
      const start = Math.max(0, committed[partition]! - rewind);
      const deliver = async (to: typeof one, length: number) => {
        const batch = partitions[partition]!.slice(start, start + length);
        await (pieces ? to.writeInPieces(inBatches(batch, pieces)) : to.write(...batch));
        committed[partition] = Math.max(committed[partition]!, start + batch.length);
      };
      const rivals = {
        nothing: () => [],
        merge: () => [other.merge(), one.merge()],
        compaction: () => [compact(other.context, other.table, true)],
        cleaning: () => [clean(other.context, other.table)],
        'a late writer': () => [deliver(other, size + 2)],
      };
      objects.failAt(fault);
      for (const result of await Promise.allSettled([deliver(one, size), ...rivals[alongside]()])) {
        if (result.status === 'rejected')
          expect(result.reason.message).toMatch(pieces ? /Injected\.|Another writer/ : /Injected\./);
      }
      objects.failAt(null);
    }

    const restarted = await testLake(options);
    for (const [partition, changes] of partitions.entries())
      await restarted.write(...changes.slice(committed[partition]));
    const all = partitions.flat().filter((change) => !change.tombstone);
    if (all.length === 0) return;
    const place = ({ position }: RowChange) => `${position.partition}/${position.offset}`;
    expect(await restarted.rows()).toEqual(rows);
    expect((await restarted.changes()).map(place).sort()).toEqual(all.map(place).sort());
  });
  await fc.assert(property, { numRuns: Number(process.env.FANOUT_RUNS ?? 30) });
}, 600_000);
