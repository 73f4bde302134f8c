import type { Integer } from '../../../shared/values/value.js';

export type Properties = Readonly<Record<string, string>>;

export interface SchemaField {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly type: unknown;
  readonly doc?: string;
}

export interface Schema {
  readonly type: 'struct';
  readonly 'schema-id': number;
  readonly fields: readonly SchemaField[];
}

export interface PartitionField {
  readonly name: string;
  readonly transform: 'day';
  readonly 'source-id': number;
  readonly 'field-id': number;
}

export interface Snapshot {
  readonly 'snapshot-id': Integer;
  readonly 'parent-snapshot-id'?: Integer;
  readonly 'sequence-number': number;
  readonly 'timestamp-ms': number;
  readonly 'manifest-list': string;
  readonly 'schema-id'?: number;
  readonly summary: Properties;
}

/** The parts of a table's metadata that the lake uses. Others are carried along untouched. */
export interface TableMetadata {
  readonly 'format-version': number;
  readonly 'table-uuid': string;
  readonly location: string;
  readonly 'last-sequence-number': number;
  readonly 'last-updated-ms': number;
  readonly 'last-column-id': number;
  readonly 'current-schema-id': number;
  readonly schemas: readonly Schema[];
  readonly 'partition-specs': readonly { readonly 'spec-id': number; readonly fields: readonly PartitionField[] }[];
  readonly properties?: Properties;
  readonly 'current-snapshot-id'?: Integer | null;
  readonly snapshots?: readonly Snapshot[];
  readonly refs?: Readonly<Record<string, { readonly 'snapshot-id': Integer; readonly type: string }>>;
  readonly 'snapshot-log'?: readonly { readonly 'snapshot-id': Integer; readonly 'timestamp-ms': number }[];
  readonly 'metadata-log'?: readonly { readonly 'metadata-file': string; readonly 'timestamp-ms': number }[];
  readonly statistics?: readonly { readonly 'statistics-path': string }[];
  readonly 'partition-statistics'?: readonly { readonly 'statistics-path': string }[];
}

function snapshotById(metadata: TableMetadata, id: Integer | null | undefined): Snapshot | undefined {
  return metadata.snapshots?.findLast((snapshot) => snapshot['snapshot-id'] === id);
}

export function currentSnapshot(metadata: TableMetadata): Snapshot | undefined {
  return snapshotById(metadata, metadata['current-snapshot-id']);
}

export function currentSchema(metadata: TableMetadata): Schema {
  return metadata.schemas.find((schema) => schema['schema-id'] === metadata['current-schema-id']) as Schema;
}

/** The current snapshot, then its parents as far as they are kept. */
export function* ancestry(metadata: TableMetadata): Iterable<Snapshot> {
  for (let at = currentSnapshot(metadata); at; at = snapshotById(metadata, at['parent-snapshot-id'])) yield at;
}

/** The snapshots that `isDue` picks, but for those that a branch or tag points at. `newer` counts later ones. */
export function expirable(metadata: TableMetadata, isDue: (snapshot: Snapshot, newer: number) => boolean): Integer[] {
  const heads = Object.values(metadata.refs ?? {}).map((ref) => ref['snapshot-id']);
  return (metadata.snapshots ?? [])
    .toSorted((a, b) => b['sequence-number'] - a['sequence-number'])
    .filter(isDue)
    .map((snapshot) => snapshot['snapshot-id'])
    .filter((id) => id !== metadata['current-snapshot-id'] && !heads.includes(id));
}
