import type { Change } from '../change.js';
import { FanoutError } from '../errors.js';
import { keyText } from '../keys.js';
import type { Refusal } from '../sink.js';
import type { StateStore } from '../stores/state-store.js';
import type { Row } from '../values/value.js';
import { loadStates, RowFold, type RowOutcome } from './fold.js';
import { Narrowing } from './narrow.js';
import { changeToBlame, imagesInDoubt, planTransition } from './plan.js';
import type { RowState } from './row-state.js';
import { type RememberedRow, RowStore, type RowWrite } from './row-store.js';
import { SweepStore } from './sweep-store.js';
import { groupOfSweep, SweepSet, sweepOf } from './sweeps.js';
import type { Transition, WriteTransitions } from './transition.js';

const MOST_RACES = 20;
const SWEPT_ROWS_PER_WRITE = 1000;

interface PlannedRow {
  readonly id: string;
  readonly outcome: RowOutcome<Change>;
  readonly remembered: RememberedRow | undefined;
  readonly transition: Transition | undefined;
  /** No change of the batch touches it, so none is to blame if the sink refuses it. */
  readonly isRepairOnly: boolean;
}

/** What we wrote to the sink and have not stored since, by `keyText`. It may lie over another writer's newer row. */
type Unsettled = Map<string, Transition>;

/** Some rows to bring up to date: those that the changes name, and those that `cause` sweeps. */
interface Work {
  readonly changes: readonly Change[];
  readonly sweptKeys: readonly Row[];
  readonly cause: Change;
  readonly sweeps: SweepSet;
  readonly write: WriteTransitions;
  readonly refusals: Map<Change, FanoutError>;
}

/**
 * What one sink last got of each row. With it the sink sees whole before and after images when the source sent a key
 * alone or part of a row, and stale changes drop out. It is written after the sink, by compare-and-set; a writer that
 * loses writes the winner's row to the sink again.
 */
export class RowMemory {
  private readonly rows: RowStore;
  private readonly sweeps: SweepStore;
  private readonly narrowing: Narrowing;
  /** Left by a batch that failed, for its retry or the next batch to put right. */
  private unsettled: Unsettled = new Map();

  /** `name` is such as `search/products`. Only `columns` and the key are kept; without them, every column is. */
  constructor(store: StateStore, name: string, columns?: Iterable<string>) {
    this.rows = new RowStore(store, `rows/${name}`);
    this.sweeps = new SweepStore(store, `sweeps/${name}`);
    this.narrowing = new Narrowing(columns);
  }

  /** Brings the sink up to date with a batch. Changes without a key are passed over, sweeps apart. */
  async apply(batch: readonly Change[], write: WriteTransitions): Promise<Refusal[]> {
    const changes = batch.map((change) => this.narrowing.change(change));
    const cause = changes.at(-1);
    if (!cause) return [];
    const refusals = new Map<Change, FanoutError>();
    await this.sweeps.add(changes);
    // Another partition's truncate may scan the rows just before ours are stored, so look again afterwards.
    for (let known = await this.sweeps.read(changes); ; ) {
      const work = { changes, sweptKeys: [], cause, sweeps: new SweepSet(known.sweeps), write, refusals };
      await this.settle(work);
      await this.sweepStoredRows(work);
      const { version } = known;
      known = await this.sweeps.read(changes);
      if (known.version === version) return [...refusals].map(([change, error]) => ({ change, error }));
    }
  }

  /** Every remembered key, deleted ones included. */
  async *scan(): AsyncIterable<RowState> {
    for await (const row of this.rows.scan()) yield row.state;
  }

  private async sweepStoredRows(work: Work): Promise<void> {
    const causes = new Map<string, Change>();
    for (const change of work.changes) {
      const sweep = sweepOf(change);
      if (sweep) causes.set(groupOfSweep(sweep), change);
    }
    for (const [group, cause] of causes) {
      const keys: Row[] = [];
      const flush = (): Promise<void> => this.settle({ ...work, changes: [], sweptKeys: keys.splice(0), cause });
      for await (const { state, doubt } of this.rows.scan(group)) {
        if (doubt || work.sweeps.apply(state) !== state) keys.push(state.key);
        if (keys.length === SWEPT_ROWS_PER_WRITE) await flush();
      }
      await flush();
    }
  }

  private async settle(work: Work): Promise<void> {
    const unsettled = this.unsettled;
    this.unsettled = new Map();
    try {
      for (let races = 0; races < MOST_RACES; races++) if (await this.attempt(work, unsettled)) return;
      throw new FanoutError('conflict', 'Other instances keep writing the same rows.');
    } finally {
      for (const [id, transition] of unsettled) this.unsettled.set(id, transition);
    }
  }

  /** False when another writer stored some of the rows first. */
  private async attempt(work: Work, unsettled: Unsettled): Promise<boolean> {
    const planned = await this.plan(work, unsettled);
    for (const { id, transition } of planned) if (transition?.unchanged === false) unsettled.set(id, transition);
    const refused = await this.writeToSink(planned, work);
    const losers = new Set(await this.commit(planned, refused));
    for (const row of planned) {
      if (losers.has(row)) continue;
      unsettled.delete(row.id);
      const error = row.transition && refused.get(row.transition);
      const change = error && !row.isRepairOnly && changeToBlame(row.outcome, work.cause);
      if (change) work.refusals.set(change, error);
    }
    return losers.size === 0;
  }

  private async plan(work: Work, unsettled: Unsettled): Promise<PlannedRow[]> {
    const remembered = new Map<string, RememberedRow>();
    const read = async (keys: readonly Row[]): Promise<RowState[]> => {
      const rows = (await this.rows.read(keys)).filter((row) => row !== undefined);
      for (const row of rows) remembered.set(keyText(row.state.key), row);
      return rows.map((row) => row.state);
    };
    const otherKeys = [...work.sweptKeys, ...[...unsettled.values()].map(({ key }) => key)];
    const fold = new RowFold<Change>(await loadStates(work.changes, read, otherKeys), work.sweeps);
    for (const key of work.sweptKeys) fold.touch(key);
    for (const change of work.changes) fold.apply(change);
    const repairs = new Map([...unsettled].filter(([id]) => !fold.outcomes.has(id)));
    for (const { key } of repairs.values()) fold.touch(key);

    return [...fold.outcomes].flatMap(([id, outcome]) => {
      const row = remembered.get(id);
      const written = unsettled.get(id);
      const doubt = written ? [...(row?.doubt ?? []), ...imagesInDoubt(written)] : row?.doubt;
      const transition = planTransition(outcome, doubt, work.cause, this.narrowing);
      if (!transition && outcome.state === outcome.stored) return [];
      return { id, outcome, remembered: row, transition, isRepairOnly: repairs.has(id) };
    });
  }

  private async writeToSink(planned: readonly PlannedRow[], work: Work): Promise<Map<Transition, FanoutError>> {
    const transitions = planned.flatMap((row) => row.transition ?? []);
    try {
      const refused = transitions.length > 0 ? await work.write(transitions) : [];
      return new Map(refused.map(({ transition, error }) => [transition, error]));
    } catch (error) {
      // The sink's failure is the one to report, even if the store is down too.
      await this.noteDoubt(transitions.filter((transition) => !transition.unchanged)).catch(() => {});
      throw error;
    }
  }

  /** A failed write may have landed, even over a newer one. The note makes the next delivery write the row again. */
  private async noteDoubt(transitions: readonly Transition[], races = 0): Promise<void> {
    if (transitions.length === 0 || races === MOST_RACES) return;
    const rows = await this.rows.read(transitions.map((transition) => transition.key));
    const won = await this.rows.swap(
      transitions.map((transition, at) => ({
        expected: rows[at]?.version,
        state: rows[at]?.state ?? { key: transition.key, values: null, seen: [] },
        doubt: imagesInDoubt(transition, rows[at]?.doubt),
      })),
    );
    await this.noteDoubt(
      transitions.filter((_, at) => !won[at]),
      races + 1,
    );
  }

  /** Returns the rows that were not stored. */
  private async commit(planned: readonly PlannedRow[], refused: Map<Transition, FanoutError>): Promise<PlannedRow[]> {
    const toWrite = ({ outcome, remembered, transition }: PlannedRow): RowWrite => ({
      expected: remembered?.version,
      state: outcome.state,
      doubt: transition && refused.has(transition) ? imagesInDoubt(transition, remembered?.doubt) : undefined,
    });
    const waves = commitWaves(planned);
    for (const [index, wave] of waves.entries()) {
      const won = await this.rows.swap(wave.map(toWrite));
      if (won.includes(false)) return [...wave.filter((_, at) => !won[at]), ...waves.slice(index + 1).flat()];
    }
    return [];
  }
}

/** In a key change the old key forgets its values, so it is stored only once the new key holds them. */
function commitWaves(planned: readonly PlannedRow[]): PlannedRow[][] {
  const [oldKeys, newKeys] = [new Set<string>(), new Set<string>()];
  for (const { change } of planned.flatMap((row) => row.outcome.steps)) {
    if (!change.key || !change.nextKey) continue;
    oldKeys.add(keyText(change.key));
    newKeys.add(keyText(change.nextKey));
  }
  return [
    planned.filter(({ id }) => !oldKeys.has(id)),
    planned.filter(({ id }) => oldKeys.has(id) && newKeys.has(id)),
    planned.filter(({ id }) => oldKeys.has(id) && !newKeys.has(id)),
  ];
}
