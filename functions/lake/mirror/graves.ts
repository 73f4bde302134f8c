import type { RowState } from '../../../shared/rows/row-state.js';
import { toStored } from '../../../shared/values/stored.js';
import { type Filling, frameOf } from '../columns/frame-builder.js';
import { integerReader } from '../columns/positions.js';
import { storedReader } from '../columns/rows.js';
import type { Lake } from '../lake.js';
import type { Field } from '../parquet/field.js';
import type { Frame } from '../parquet/frame.js';
import { byKey, type Key, type Keyed } from './keys.js';
import { type Page, type Put, rowOf, type Slot } from './page.js';
import { type RangedFile, SortedFiles } from './sorted-files.js';
import { newStatePath } from './state.js';

const KEY: Field = { id: 1, name: 'key', type: { kind: 'string' } };
const STATE: Field = { id: 2, name: 'state', type: { kind: 'string' } };
const BURIED_AT: Field = { id: 3, name: 'buried_at', type: { kind: 'long' } };

/** Without a state, the key lives again and its grave goes. */
export interface Burial extends Keyed {
  readonly state?: RowState;
}

function keysOf(frame: Frame): (row: number) => Key {
  const [read, keys] = [storedReader<Key>(frame, KEY), new Array<Key | undefined>(frame.length)];
  return (row) => {
    keys[row] ??= read(row);
    return keys[row] as Key;
  };
}

/** The states of keys that have no row, without which an older change that arrives late would bring one back. */
export class Graves {
  readonly sorted: SortedFiles;
  private readonly forgetBefore: number;

  constructor({ mirror, settings }: Lake, files: readonly RangedFile[]) {
    this.forgetBefore = Date.now() - settings.rememberDeletesFor;
    const kept = files.filter((file) => file.writtenAt >= this.forgetBefore);
    this.sorted = new SortedFiles(
      {
        fields: [KEY, STATE, BURIED_AT],
        mostRows: settings.mirrorFileRows,
        keysOf,
        conform: (frame) => frame,
        read: (path) => mirror.read(path),
        async write({ bytes }) {
          const path = newStatePath(mirror, '.parquet');
          await mirror.store.put(path, bytes);
          return path;
        },
      },
      kept,
    );
  }

  /** `items` are in key order. */
  async find<T extends Keyed>(items: readonly T[], found: (item: T, state: RowState) => void): Promise<void> {
    await this.sorted.find(items, ({ frame }) => {
      const stateAt = storedReader<RowState>(frame, STATE);
      return (item, row) => found(item, stateAt(row) as RowState);
    });
  }

  async bury(burials: readonly Burial[]): Promise<void> {
    await this.sorted.update(burials.toSorted(byKey), (page, share, slots) => this.putsFor(page, share, slots));
  }

  private putsFor(page: Page, burials: readonly Burial[], slots: readonly Slot[]): Put[] {
    const [{ length }, now] = [burials, Date.now()];
    const fillings: Filling[] = [
      [KEY, (row) => toStored(burials[row]?.key)],
      [STATE, (row) => toStored(burials[row]?.state ?? null)],
      [BURIED_AT, () => now],
    ];
    const frame = frameOf({ length, fields: fillings });
    const puts: Put[] = slots.map((slot, at) => (burials[at]?.state ? { ...slot, row: rowOf(frame, at) } : slot));
    const buriedAt = integerReader(page.frame, BURIED_AT);
    for (let at = 0; at < page.frame.length; at++) {
      if (Number(buriedAt(at)) < this.forgetBefore) puts.push({ at, found: true });
    }
    return puts;
  }
}
