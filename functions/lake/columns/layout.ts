import { isDeepStrictEqual } from 'node:util';
import type { Position } from '../../../shared/change.js';
import type { Field } from '../parquet/field.js';
import { CHANGELOG_FIELDS, LAST_SYSTEM_ID, MIRROR_FIELDS } from './system.js';

/** A source column and the field that holds it. The field has the source's name unless that was taken. */
export interface LakeColumn extends Field {
  readonly source: string;
  /** The id of its first field. It stays when a change of type gives the column another. */
  readonly origin: number;
  readonly inferred?: boolean;
  /** An inferred whole number has been beyond 2^53, so the column can never become a double. */
  readonly wide?: boolean;
  readonly dropped?: boolean;
  /** Dropped, and a new column has taken its name. */
  readonly replaced?: boolean;
  /** Fields of its earlier types, whose values older changelog files still hold. */
  readonly former?: readonly Field[];
}

/** What the lake knows of a table's columns. It is stored with the changelog. */
export interface Layout {
  readonly columns: readonly LakeColumn[];
  readonly lastId: number;
  /** Absent until a change with a key has come. */
  readonly key?: readonly string[];
  /** Some change to a row came without a key. */
  readonly keyless?: boolean;
  /** The newest change that listed all columns. Older ones neither drop a column nor bring one back. */
  readonly shapeAt?: Position;
}

export const EMPTY_LAYOUT: Layout = { columns: [], lastId: LAST_SYSTEM_ID };

export function sameColumns(a: Layout, b: Layout): boolean {
  return isDeepStrictEqual({ ...a, shapeAt: undefined }, { ...b, shapeAt: undefined });
}

export function liveColumns(layout: Layout): LakeColumn[] {
  return layout.columns.filter((column) => !column.dropped);
}

export function keyColumns(layout: Layout): LakeColumn[] {
  return (layout.key ?? []).flatMap((name) => liveColumns(layout).find(({ source }) => source === name) ?? []);
}

export function formerFields(layout: Layout): Field[] {
  return layout.columns.flatMap((column) => column.former ?? []);
}

/** What a new file of the changelog holds. */
export function changelogFields(layout: Layout): Field[] {
  return [...layout.columns, ...CHANGELOG_FIELDS];
}

export function changelogSchema(layout: Layout): Field[] {
  return [...changelogFields(layout), ...formerFields(layout)];
}

export function mirrorFields(layout: Layout): Field[] {
  return [...liveColumns(layout), ...MIRROR_FIELDS];
}

/** Where it is not yet known whether the table has a key, it has an empty mirror. */
export function canHaveMirror(layout: Layout): boolean {
  return layout.key !== undefined || !layout.keyless;
}
