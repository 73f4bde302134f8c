import { randomUUID } from 'node:crypto';
import type { Sweep } from '../../../shared/rows/row-state.js';
import type { LedgerRecord } from '../changelog/ledger.js';
import { notOurs } from '../changelog/state.js';
import { EMPTY_LAYOUT, type Layout } from '../columns/layout.js';
import { FIRST_MIRROR_FIELDS } from '../columns/system.js';
import { decodeState, encodeState } from '../format.js';
import { ancestry, type Properties, type TableMetadata } from '../iceberg/metadata.js';
import type { IcebergTable } from '../iceberg/table.js';
import type { RangedFile } from './sorted-files.js';

const PROPERTY = 'fanout.mirror';

/** What a commit to the mirror says of itself, both in its summary and in a property of the table. */
export interface MirrorMark {
  /** The `_sequence` of the last change merged. */
  readonly sequence: number;
  /** The UUID of the changelog that it counts in. */
  readonly changelog?: string;
  /** The path of the `MirrorState`. */
  readonly statePath?: string;
}

/** What a merge needs besides the rows. It lies outside the table's folder, where no other engine cleans up. */
export interface MirrorState {
  /** What the files were written in. */
  readonly layout: Layout;
  readonly files: readonly RangedFile[];
  /** Files of the states of deleted keys. */
  readonly graves: readonly RangedFile[];
  readonly sweeps: readonly { readonly sweep: Sweep; readonly mergedAt: number }[];
  /** The offsets that are known to be merged. */
  readonly ledger: LedgerRecord;
}

const EMPTY_STATE: MirrorState = {
  layout: EMPTY_LAYOUT,
  files: [],
  graves: [],
  sweeps: [],
  ledger: { partitions: [] },
};

export function stateFolder(mirror: IcebergTable): string {
  return `lake-state/${mirror.name}/`;
}

export function newStatePath(mirror: IcebergTable, suffix: string): string {
  return stateFolder(mirror) + randomUUID() + suffix;
}

export function propertiesOfMark(mark: MirrorMark): Properties {
  return { [PROPERTY]: encodeState(mark) };
}

export function markIn(mirror: IcebergTable, properties: Properties | undefined): MirrorMark | undefined {
  const text = properties?.[PROPERTY];
  return text === undefined ? undefined : decodeState(mirror.name, text);
}

/** The summaries follow a rollback, and the property outlives their expiry by another engine. */
export function markOf(mirror: IcebergTable, metadata: TableMetadata): MirrorMark {
  const summary = [...ancestry(metadata)].find((snapshot) => PROPERTY in snapshot.summary)?.summary;
  const mark = markIn(mirror, summary ?? metadata.properties);
  if (!mark) throw notOurs(mirror);
  return mark;
}

export function loadOrCreateMirror(mirror: IcebergTable): Promise<TableMetadata> {
  return mirror.loadOrCreate(FIRST_MIRROR_FIELDS, [], propertiesOfMark({ sequence: 0 }));
}

export async function readState(mirror: IcebergTable, { statePath }: MirrorMark): Promise<MirrorState> {
  return statePath ? decodeState(mirror.name, (await mirror.read(statePath)).toString()) : EMPTY_STATE;
}

export async function writeState(mirror: IcebergTable, state: MirrorState): Promise<string> {
  const path = newStatePath(mirror, '.json');
  await mirror.store.put(path, Buffer.from(encodeState(state)));
  return path;
}
