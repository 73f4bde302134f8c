import type { Field } from '../parquet/field.js';
import { type ParquetFile, readWholeParquet, writeParquet } from '../parquet/file.js';
import { type Frame, gather, type Run, rowsIn } from '../parquet/frame.js';
import { compareKeys, type Key, type Keyed, seek } from './keys.js';
import { cut, EMPTY_PAGE, type Page, type Put, rowsPerFile, type Slot, slotsIn, splice } from './page.js';

/** Of rows in memory. A merge holds a few files at once. */
const MOST_FILE_BYTES = 32 * 2 ** 20;

export interface RangedFile {
  readonly path: string;
  readonly rows: number;
  readonly first: Key;
  readonly last: Key;
  /** It has no room for more rows. */
  readonly full?: boolean;
  readonly writtenAt: number;
}

export interface FileFormat {
  readonly fields: readonly Field[];
  readonly mostRows: number;
  keysOf(frame: Frame): (row: number) => Key;
  conform(frame: Frame): Frame;
  read(path: string): Promise<Buffer>;
  /** Gives the path. */
  write(file: ParquetFile): Promise<string>;
}

export type Decide<T> = (page: Page, items: readonly T[], slots: readonly Slot[]) => Put[];

/** Files that are sorted by key and cover disjoint ranges, so that a change to a key rewrites one of them. */
export class SortedFiles {
  /** Every file written since this was made, whether or not it is still among `files`. */
  readonly written: string[] = [];

  constructor(
    private readonly format: FileFormat,
    public files: readonly RangedFile[],
  ) {}

  async open({ path, rows }: RangedFile): Promise<Page> {
    const frame = this.format.conform(readWholeParquet(await this.format.read(path), rows));
    return { frame, keyAt: this.format.keysOf(frame) };
  }

  /** Calls `found` for each of the items, which are in key order, that has a row. */
  async find<T extends Keyed>(
    items: readonly T[],
    found: (page: Page) => (item: T, row: number) => void,
  ): Promise<void> {
    for (const [file, share] of this.shares(items)) {
      if (!file || !share.some(({ key }) => isWithin(file, key))) continue;
      const page = await this.open(file);
      const take = found(page);
      for (const [index, slot] of slotsIn(page, share).entries()) if (slot.found) take(share[index] as T, slot.at);
    }
  }

  /**
   * Goes through the files that the items, in key order, belong in, and those that `visits` picks.
   * One is rewritten when `decide` gives any puts, or when `visits` says 'rewrite'.
   */
  async update<T extends Keyed>(
    items: readonly T[],
    decide: Decide<T>,
    visits: (file: RangedFile) => boolean | 'rewrite' = () => false,
  ): Promise<void> {
    const next: RangedFile[] = [];
    for (const [file, share] of this.shares(items)) {
      const visit = file !== undefined && visits(file);
      const isLast = file === this.files.at(-1);
      const liesBeyond = isLast && file?.full && share[0] && compareKeys(share[0].key, file.last) > 0;
      const source = visit || (share.length > 0 && !liesBeyond) ? file : undefined;
      const page = source ? await this.open(source) : EMPTY_PAGE;
      const puts = source || share.length > 0 ? decide(page, share, slotsIn(page, share)) : [];
      const changes = puts.length > 0 || visit === 'rewrite';
      if (file && !(source && changes)) next.push(file);
      if (changes) next.push(...(await this.write(splice(page, puts), isLast)));
    }
    this.files = next;
  }

  /** A key belongs in the last file that starts at or below it. */
  private *shares<T extends Keyed>(items: readonly T[]): Iterable<[RangedFile | undefined, T[]]> {
    if (this.files.length === 0) yield [undefined, [...items]];
    let start = 0;
    for (const [index, file] of this.files.entries()) {
      const limit = this.files[index + 1]?.first;
      const end = limit ? seek((at) => (items[at] as T).key, items.length, limit, start) : items.length;
      yield [file, items.slice(start, end)];
      start = end;
    }
  }

  /** Keys mostly grow at the end, so the last range fills its files. Others are split evenly, to leave room. */
  private async write(runs: readonly Run[], isLast: boolean): Promise<RangedFile[]> {
    const { fields, mostRows } = this.format;
    const [rows, most] = [rowsIn(runs), rowsPerFile(runs, mostRows, MOST_FILE_BYTES)];
    const files: RangedFile[] = [];
    for (const piece of cut(runs, isLast ? most : Math.ceil(rows / Math.ceil(rows / most)))) {
      const frame = gather(fields, piece);
      const [path, keyAt] = [await this.format.write(writeParquet(fields, frame)), this.format.keysOf(frame)];
      this.written.push(path);
      const range = { first: keyAt(0), last: keyAt(frame.length - 1) };
      files.push({
        path,
        rows: frame.length,
        ...range,
        full: frame.length >= most || undefined,
        writtenAt: Date.now(),
      });
    }
    return files;
  }
}

/** `key` may be a prefix. */
export function isWithin({ first, last }: RangedFile, key: Key): boolean {
  return compareKeys(first, key) <= 0 && compareKeys(key, last) <= 0;
}
