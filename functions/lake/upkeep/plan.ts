import { DAY_PARTITION } from '../columns/system.js';
import type { DataFile } from '../iceberg/manifests.js';
import type { RangedFile } from '../mirror/sorted-files.js';

const MB = 2 ** 20;
const TARGET_FILE_BYTES = 128 * MB;

/** Files are joined with those of their own size class, so that a row is rewritten a few times and not at every turn. */
const SIZE_CLASSES = [
  { below: MB / 4, crowd: 8 },
  { below: 8 * MB, crowd: 24 },
  { below: TARGET_FILE_BYTES / 2, crowd: 16 },
];

export function dayOf(file: DataFile): number | null {
  return file.partition[DAY_PARTITION.name] ?? null;
}

function bytesOf(files: readonly DataFile[]): number {
  return files.reduce((sum, file) => sum + file.file_size_in_bytes, 0);
}

export function groupsOf<K>(files: readonly DataFile[], keyOf: (file: DataFile) => K): Map<K, DataFile[]> {
  const groups = new Map<K, DataFile[]>();
  for (const file of files) {
    const group = groups.get(keyOf(file));
    if (group) group.push(file);
    else groups.set(keyOf(file), [file]);
  }
  return groups;
}

/** Fills one output file after another, keeping the order. */
export function pack(files: readonly DataFile[]): DataFile[][] {
  const bins: DataFile[][] = [];
  let room = 0;
  for (const file of files) {
    if (bins.length === 0 || file.file_size_in_bytes > room) {
      bins.push([]);
      room = TARGET_FILE_BYTES;
    }
    bins.at(-1)?.push(file);
    room -= file.file_size_in_bytes;
  }
  return bins;
}

function sizeClassOf(file: DataFile): (typeof SIZE_CLASSES)[number] | undefined {
  return SIZE_CLASSES.find(({ below }) => file.file_size_in_bytes < below);
}

/** Sets of changelog files that are each worth writing as one. Days before `openDay` get no more rows. */
export function planCompaction(files: readonly DataFile[], openDay: number): DataFile[][] {
  const days = [...groupsOf(files.filter(sizeClassOf), dayOf)];
  const crowds = days.flatMap(([day, small]) => {
    if (day === null || day < openDay) return [small];
    const classes = [...groupsOf(small, sizeClassOf)];
    const due = classes.filter(
      ([size, group]) => group.length >= (size?.crowd ?? 0) || bytesOf(group) >= TARGET_FILE_BYTES,
    );
    return due.map(([, group]) => group);
  });
  return crowds.flatMap(pack).filter((bin) => bin.length > 1);
}

/** Files of the mirror that deletes have left so small that they fit well into the one before. */
export function undersized(files: readonly RangedFile[], mostRows: number): RangedFile[] {
  const typical = files.reduce((most, file) => (file.full ? Math.min(most, file.rows) : most), mostRows);
  let held = Number.POSITIVE_INFINITY;
  return files.filter((file) => {
    const fits = held + file.rows <= typical / 2;
    held = fits ? held + file.rows : file.rows;
    return fits;
  });
}
