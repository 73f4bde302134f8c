import fc from 'fast-check';
import type { Change } from '../../shared/change.js';
import { newRow, type Row } from '../../shared/values/value.js';
import { ChangeStream } from './changes.js';

const PARTITIONS = 3;
const anId = fc.integer({ min: 1, max: 5 });
const statement = fc.record({
  kind: fc.constantFrom(...'write write write touch touch move move delete delete truncate'.split(' ')),
  id: anId,
  otherId: anId,
});

/** Random SQL on a table with a large `body` that updates leave out: the changes of each partition, and the table. */
export const histories = fc.array(statement, { maxLength: 30, size: 'max' }).map((statements) => {
  const stream = new ChangeStream();
  const table = new Map<number, Row>();
  const changes: Change[] = [];
  for (const [n, { kind, id, otherId }] of statements.entries()) {
    const [row, partition] = [table.get(id), id % PARTITIONS];
    if (kind === 'truncate' && id === otherId) {
      table.clear();
      changes.push(stream.truncate());
    } else if (!row || kind === 'write') {
      table.set(id, { id, n, body: `body ${n}` });
      changes.push((row ? stream.update : stream.insert)(table.get(id)!, { partition }));
    } else if (kind === 'delete') {
      table.delete(id);
      changes.push(stream.delete({ id }, { partition }), stream.tombstone({ id }, { partition }));
    } else if (kind === 'move' && !table.has(otherId)) {
      table.delete(id);
      table.set(otherId, { ...row, id: otherId, n });
      const nextKey = newRow({ id: otherId });
      const out = stream.delete({ id }, { partition, nextKey });
      const tombstone = stream.tombstone({ id }, { partition, nextKey });
      const half = { partition: otherId % PARTITIONS, previousKey: newRow({ id }), missing: ['body'] };
      const into = stream.insert({ id: otherId, n }, half);
      changes.push(out, tombstone, { ...into, position: { ...into.position, source: out.position.source } });
    } else {
      table.set(id, { ...row, n });
      changes.push(stream.update({ id, n }, { partition, missing: ['body'] }));
    }
  }
  const partitions = Array.from({ length: PARTITIONS }, (_, at) => changes.filter((c) => c.position.partition === at));
  return { partitions, rows: [...table].sort(([a], [b]) => a - b).map(([, row]) => row) };
});
