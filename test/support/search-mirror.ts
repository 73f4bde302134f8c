import type { OpenMirror } from '../../functions/search/rebuild/mirror.js';
import type { Change } from '../../shared/change.js';
import { RowFold } from '../../shared/rows/fold.js';
import { SweepSet, sweepOf } from '../../shared/rows/sweeps.js';

/** A mirror of the changes that the list holds when it is opened. `onRow` runs before each row is handed out. */
export function mirrorOf(log: readonly Change[], onRow: (count: number) => unknown = () => {}): OpenMirror {
  return async () => {
    const changes = [...log];
    const fold = new RowFold(new Map(), new SweepSet(changes.flatMap((change) => sweepOf(change) ?? [])));
    for (const change of changes) fold.apply(change);
    async function* rows() {
      let count = 0;
      for (const { state } of fold.outcomes.values()) {
        if (!state.values) continue;
        await onRow(count++);
        yield { key: state.key, values: state.values, position: state.seen[0]! };
      }
    }
    return {
      columns: [...new Map(changes.flatMap(({ columns }) => columns.map((column) => [column.name, column]))).values()],
      rows: rows(),
      covers: ({ partition, offset }) =>
        changes.some(({ position }) => position.partition === partition && position.offset >= offset),
    };
  };
}
