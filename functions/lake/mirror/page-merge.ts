import type { Position, RowChange } from '../../../shared/change.js';
import { keyText } from '../../../shared/keys.js';
import { RowFold } from '../../../shared/rows/fold.js';
import type { SweepSet } from '../../../shared/rows/sweeps.js';
import { newRow, type Row } from '../../../shared/values/value.js';
import type { Layout } from '../columns/layout.js';
import type { Group, Logged } from './backlog.js';
import { withLateValues } from './carried.js';
import type { Burial } from './graves.js';
import { rowOfKey } from './keys.js';
import { type Page, type Put, rowOf, type Slot } from './page.js';
import { encodeStates, isOrdinary, type MirrorRow, StateReader } from './state-rows.js';

/** Stands for values that were not decoded. The fold passes whole rows along without looking into them. */
const UNREAD: Row = newRow();

function follows(place: Position, previous: Position): boolean {
  const isLater = place.offset > previous.offset && (place.timestamp ?? 0) >= (previous.timestamp ?? 0);
  return isLater && place.partition === previous.partition && place.topic === previous.topic;
}

/** Works out what the changes do to the rows of one page. It does no I/O. */
export class PageMerge {
  private readonly reader: StateReader;
  private readonly hasSweeps: boolean;
  private readonly copied: Put[] = [];
  private readonly encoded: { readonly index: number; readonly state: MirrorRow }[] = [];

  constructor(
    page: Page,
    private readonly layout: Layout,
    private readonly sweeps: SweepSet,
    private readonly burials: Burial[],
  ) {
    this.hasSweeps = sweeps.all().length > 0;
    this.reader = new StateReader(page.frame, layout);
  }

  /** Groups that are new to the page must come in key order. */
  merge(group: Group, slot: Slot): void {
    if (group.settled) this.place(group, slot, group.settled);
    else if (this.isPlainSuccession(group, slot)) this.copy(group, slot, group.changes.at(-1) as Logged);
    else this.fold(group, slot);
  }

  /** The usual case, in which folding would only pick the last change: whole rows, in order, from one partition. */
  private isPlainSuccession({ changes, grave }: Group, { at, found }: Slot): boolean {
    const last = changes.at(-1);
    if (!last || last.reader.op(last.row) === 'delete' || grave || this.hasSweeps) return false;
    if (!changes.every((change) => change.whole) || (found && this.reader.rare(at))) return false;
    if (!found && changes.length === 1) return true;
    let previous = found ? this.reader.place(at) : undefined;
    for (const { reader, row } of changes) {
      const place = reader.place(row);
      if (previous && !follows(place, previous)) return false;
      previous = place;
    }
    return true;
  }

  private fold(group: Group, slot: Slot): void {
    const key = rowOfKey(group.key, this.layout);
    const standIn = group.changes.every((change) => change.whole) ? UNREAD : undefined;
    const stored = slot.found ? this.reader.state(slot.at, key, standIn) : group.grave;
    // A row with rare parts was decoded anyway, and may take single values from a late change.
    const decodes = stored?.carried !== undefined;
    const changes = group.changes.map(({ reader, row }) => reader.change(row, decodes ? undefined : standIn));
    const fold = new RowFold<RowChange>(new Map(stored ? [[keyText(key), stored]] : []), this.sweeps);
    const outcome = fold.touch(key);
    for (const change of changes) fold.apply(change);
    const state = withLateValues(outcome);
    if (state === stored) return;
    if (state.values !== UNREAD) {
      this.place(group, slot, state);
      return;
    }
    const winner = outcome.steps.at(-1)?.change;
    const source = winner && (group.changes[changes.indexOf(winner)] as Logged);
    if (source && isOrdinary(state) && state.seen[0] === winner.position) this.copy(group, slot, source);
    else
      this.place(group, slot, {
        ...state,
        values: source ? source.reader.values(source.row) : this.reader.values(slot.at),
      });
  }

  puts(): Put[] {
    const frame = encodeStates(
      this.encoded.map(({ state }) => state),
      this.layout,
    );
    for (const [row, { index }] of this.encoded.entries()) {
      this.copied[index] = { ...(this.copied[index] as Put), row: rowOf(frame, row) };
    }
    return this.copied;
  }

  private copy({ key, grave }: Group, { at, found }: Slot, { reader, row }: Logged): void {
    this.copied.push({ at, found, row: rowOf(reader.frame, row) });
    if (grave) this.burials.push({ key });
  }

  private place({ key, grave, changes }: Group, slot: Slot, state: MirrorRow): void {
    if (state.values) this.encoded.push({ index: this.copied.length, state });
    if (state.values || slot.found) this.copied.push(slot);
    // A row that only a truncate removed needs no grave, since the truncate itself is remembered.
    const needsGrave = !state.values && (changes.length > 0 || grave || state.moves || state.cells);
    if (needsGrave) this.burials.push({ key, state });
    else if (grave) this.burials.push({ key });
  }
}
