import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Change } from '../../../shared/change.js';
import type { WriteTransitions } from '../../../shared/rows/transition.js';
import { histories } from '../../support/history.js';
import { PlainSink } from './sink-model.js';

const deliveries = fc.array(
  fc.record({
    partition: fc.nat(2),
    rewind: fc.nat(4),
    size: fc.integer({ min: 1, max: 8 }),
    fault: fc.constantFrom('none', 'none', 'none', 'reply lost', 'crash after write', 'overtaken'),
  }),
  { maxLength: 20, size: 'max' },
);

test('any history, cut, interleaved, redelivered and interrupted in any way, leaves the sink equal to the table', async () => {
  const property = fc.asyncProperty(histories, deliveries, async ({ partitions, rows }, plan) => {
    const sink = new PlainSink();
    const committed = partitions.map(() => 0);
    const fail = () => Promise.reject(new Error('Injected.'));
    const swap = sink.state.swap.bind(sink.state);

    for (const { partition, rewind, size, fault } of plan) {
      const start = Math.max(0, committed[partition]! - rewind);
      const slice = (length: number): Change[] => partitions[partition]!.slice(start, start + length);
      let overtaken = false;
      const write: WriteTransitions = async (transitions) => {
        if (fault === 'overtaken' && !overtaken) {
          overtaken = true;
          await sink.apply(slice(size + 3));
          committed[partition] = Math.max(committed[partition]!, start + slice(size + 3).length);
        }
        await sink.write(transitions);
        if (fault === 'crash after write') sink.state.swap = fail;
        return fault === 'reply lost' ? fail() : [];
      };
      await sink.apply(slice(size), write).then(
        () => {
          committed[partition] = Math.max(committed[partition]!, start + slice(size).length);
        },
        (error) => expect(error.message).toBe('Injected.'),
      );
      sink.state.swap = swap;
    }
    for (const [partition, changes] of partitions.entries()) await sink.apply(changes.slice(committed[partition]));
    expect(sink.values()).toEqual(rows);
  });
  await fc.assert(property, { numRuns: Number(process.env.FANOUT_RUNS ?? 500) });
});
