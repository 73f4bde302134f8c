import { FanoutError } from '../../../shared/errors.js';
import { keyText } from '../../../shared/keys.js';
import { Narrowing } from '../../../shared/rows/narrow.js';
import type { RowState } from '../../../shared/rows/row-state.js';
import { type RememberedRow, RowStore } from '../../../shared/rows/row-store.js';
import { SweepStore } from '../../../shared/rows/sweep-store.js';
import { SweepSet } from '../../../shared/rows/sweeps.js';
import { sameValue } from '../../../shared/values/compare.js';
import type { Row } from '../../../shared/values/value.js';
import type { Generation } from '../catalog.js';
import type { Address } from '../indexes/search-index.js';
import { addressesOf } from '../objects/recipe.js';
import type { TableIndex } from '../table-index.js';
import type { Refused, RowWrite } from '../writing/collection-writer.js';
import { type Mirror, type MirrorRow, reconcile } from './mirror.js';

const ROWS_PER_PAGE = 500;
const MOST_RACES = 20;

/** A row to look at. */
export interface Subject {
  readonly key: Row;
  /** Null when the mirror has no such row. Absent when the mirror was not asked, and memory alone decides. */
  readonly mirrored?: MirrorRow | null;
  /** Where the collection may hold it, beside the places that memory knows. */
  readonly held?: readonly Address[];
}

export interface Finding {
  readonly subject: Subject;
  readonly remembered: RememberedRow | undefined;
  /** What is true of the row. */
  readonly state: RowState;
}

/** Writes rows from outside the stream, by the same rules as the sink, so that both can run at once. */
export class Reconciler {
  private readonly memory: RowStore;
  private readonly sweeps: SweepStore;
  private readonly narrowing: Narrowing;

  constructor(
    private readonly owner: TableIndex,
    private readonly mirror: Mirror,
    private readonly live: Generation,
    next?: Generation,
  ) {
    this.memory = new RowStore(owner.state, `rows/${owner.stateName}`);
    this.sweeps = new SweepStore(owner.state, `sweeps/${owner.stateName}`);
    this.narrowing = new Narrowing(owner.columnsToRemember(live, next));
  }

  /** The mirror's rows, and then those that only memory has. It can be read once. */
  async *pages(): AsyncIterable<Subject[]> {
    const page: Subject[] = [];
    const inMirror = new Set<string>();
    for await (const row of this.mirror.rows) {
      const { key, values } = row;
      inMirror.add(keyText(key));
      const mirrored = { ...row, values: this.narrowing.row(values, key) ?? values };
      if (page.push({ key, mirrored }) === ROWS_PER_PAGE) yield page.splice(0);
    }
    for await (const { state } of this.memory.scan()) {
      if (!state.values || inMirror.has(keyText(state.key))) continue;
      if (page.push({ key: state.key, mirrored: null }) === ROWS_PER_PAGE) yield page.splice(0);
    }
    if (page.length > 0) yield page;
  }

  async examine(subjects: readonly Subject[]): Promise<Finding[]> {
    const rows = await this.memory.read(subjects.map(({ key }) => key));
    const truncates = new SweepSet((await this.sweeps.read([])).sweeps);
    const wasKept = (column: string): boolean => this.live.columns?.includes(column) ?? true;
    return subjects.map((subject, at) => {
      const [remembered, { key, mirrored }] = [rows[at], subject];
      const stored = remembered?.state ?? { key, values: null, seen: [] };
      const state = mirrored === undefined ? stored : reconcile(stored, mirrored ?? undefined, this.mirror, wasKept);
      return { subject, remembered, state: truncates.apply(state) };
    });
  }

  /**
   * Writes each row, then its memory by compare-and-set, even where that is unchanged: a sink that is writing the
   * same row then loses its own, and writes again.
   */
  async settle(
    { recipe }: Generation,
    subjects: readonly Subject[],
    write: (writes: readonly RowWrite[]) => Promise<Refused>,
  ): Promise<Refused> {
    const refused: Refused = new Map();
    const placesOf = ({ subject, remembered }: Finding, ...more: (Row | null)[]): Address[] => {
      const images = [remembered?.state.values ?? null, ...(remembered?.doubt ?? []), ...more].filter(
        (image) => image !== null,
      );
      return [...(subject.held ?? []), ...addressesOf(this.owner.table.name, recipe, subject.key, images)];
    };
    for (let pending = subjects, races = 0; pending.length > 0; races++) {
      if (races === MOST_RACES) throw new FanoutError('conflict', 'The sink keeps writing the same rows.');
      const findings = await this.examine(pending);
      const writes = findings.map((found) => ({
        key: found.subject.key,
        row: found.state.values,
        held: placesOf(found),
      }));
      for (const { key } of writes) refused.delete(key);
      for (const [key, error] of await write(writes)) refused.set(key, error);
      const won = await this.memory.swap(
        findings.map((found) => ({ expected: found.remembered?.version, state: found.state, doubt: doubtOf(found) })),
      );
      pending = findings.flatMap((found, at) =>
        won[at] ? [] : { ...found.subject, held: placesOf(found, found.state.values) },
      );
    }
    return refused;
  }
}

/** The sink drops a change that memory has been moved past. The doubt makes it write the row all the same. */
function doubtOf({ remembered, state }: Finding): RememberedRow['doubt'] {
  const before = remembered?.state.values ?? null;
  return remembered?.doubt ?? (sameValue(before, state.values) ? undefined : [before]);
}
