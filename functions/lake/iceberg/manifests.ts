import type { Integer } from '../../../shared/values/value.js';
import type { ColumnSummary } from '../parquet/bounds.js';
import type { ParquetFile } from '../parquet/file.js';
import { readAvro, writeAvro } from './avro.js';
import { MANIFEST_LIST_SCHEMA, manifestSchema } from './manifest-schemas.js';
import type { PartitionField, Schema, Snapshot } from './metadata.js';

export const STATUS = { existing: 0, added: 1, deleted: 2 } as const;
export const DATA = 0;

type ByColumn<T> = readonly { readonly key: number; readonly value: T }[] | null;

export interface DataFile {
  readonly content: number;
  readonly file_path: string;
  readonly file_format: string;
  readonly partition: Readonly<Record<string, number | null>>;
  readonly record_count: number;
  readonly file_size_in_bytes: number;
  readonly value_counts: ByColumn<number>;
  readonly null_value_counts: ByColumn<number>;
  readonly nan_value_counts: ByColumn<number>;
  readonly lower_bounds: ByColumn<Buffer>;
  readonly upper_bounds: ByColumn<Buffer>;
}

export interface Entry {
  readonly status: number;
  readonly snapshot_id: Integer;
  readonly sequence_number: number;
  readonly file_sequence_number: number;
  readonly data_file: DataFile;
}

/** A line of a manifest list. */
export interface Manifest {
  readonly manifest_path: string;
  readonly manifest_length: number;
  readonly partition_spec_id: number;
  readonly content: number;
  readonly sequence_number: number;
  readonly min_sequence_number: number;
  readonly added_snapshot_id: Integer;
  readonly added_files_count: number;
  readonly existing_files_count: number;
  readonly deleted_files_count: number;
  readonly added_rows_count: number;
  readonly existing_rows_count: number;
  readonly deleted_rows_count: number;
  readonly partitions: readonly object[] | null;
}

/** The snapshot that manifests are being written for. */
export interface Draft {
  readonly id: Integer;
  readonly sequence: number;
  readonly schema: Schema;
  readonly partition: readonly PartitionField[];
}

export function liveFilesIn(manifest: Manifest): number {
  return manifest.added_files_count + manifest.existing_files_count;
}

export function isLive(entry: Entry): boolean {
  return entry.status !== STATUS.deleted;
}

export function dataFileOf(uri: string, { bytes, rows, summaries }: ParquetFile, partition = {}): DataFile {
  const byColumn = <T>(pick: (summary: ColumnSummary) => T | undefined): ByColumn<T> =>
    [...summaries].flatMap(([key, summary]) => {
      const value = pick(summary);
      return value === undefined ? [] : { key, value };
    });
  return {
    content: DATA,
    file_path: uri,
    file_format: 'PARQUET',
    partition,
    record_count: rows,
    file_size_in_bytes: bytes.length,
    value_counts: byColumn(() => rows),
    null_value_counts: byColumn((summary) => summary.nulls),
    nan_value_counts: byColumn((summary) => summary.nans),
    lower_bounds: byColumn((summary) => summary.lower),
    upper_bounds: byColumn((summary) => summary.upper),
  };
}

export function ofColumn<T>(values: ByColumn<T>, id: number): T | undefined {
  return values?.find(({ key }) => key === id)?.value;
}

/** The least and greatest value that an int or long column of the file may hold. */
export function integerBounds(file: DataFile, id: number): [lower: Integer, upper: Integer] {
  const [lower, upper] = [file.lower_bounds, file.upper_bounds].map((bounds) => {
    const bytes = ofColumn(bounds, id);
    return bytes?.length === 4 ? bytes.readInt32LE() : bytes?.readBigInt64LE();
  });
  return [lower ?? Number.NEGATIVE_INFINITY, upper ?? Number.POSITIVE_INFINITY];
}

export function mayHoldBytes(file: DataFile, id: number, bytes: Buffer): boolean {
  const [lower = bytes, upper = bytes] = [ofColumn(file.lower_bounds, id), ofColumn(file.upper_bounds, id)];
  return lower.compare(bytes) <= 0 && upper.compare(bytes) >= 0;
}

function partitionSummary(entries: readonly Entry[], { name }: PartitionField): object {
  const days = entries.flatMap((entry) => entry.data_file.partition[name] ?? []).sort((a, b) => a - b);
  const bound = (day?: number): Buffer | null => (day === undefined ? null : Buffer.from(Int32Array.of(day).buffer));
  const bounds = { lower_bound: bound(days[0]), upper_bound: bound(days.at(-1)) };
  return { contains_null: days.length < entries.length, contains_nan: false, ...bounds };
}

export function encodeManifest(uri: string, entries: readonly Entry[], draft: Draft): [Manifest, Buffer] {
  const bytes = writeAvro(manifestSchema(draft.partition), entries, {
    schema: JSON.stringify(draft.schema),
    'schema-id': String(draft.schema['schema-id']),
    'partition-spec': JSON.stringify(draft.partition),
    'partition-spec-id': '0',
    'format-version': '2',
    content: 'data',
  });
  const having = (status: number): Entry[] => entries.filter((entry) => entry.status === status);
  const rows = (status: number): number => having(status).reduce((sum, entry) => sum + entry.data_file.record_count, 0);
  const manifest = {
    manifest_path: uri,
    manifest_length: bytes.length,
    partition_spec_id: 0,
    content: DATA,
    sequence_number: draft.sequence,
    min_sequence_number: Math.min(draft.sequence, ...entries.filter(isLive).map((entry) => entry.sequence_number)),
    added_snapshot_id: draft.id,
    added_files_count: having(STATUS.added).length,
    existing_files_count: having(STATUS.existing).length,
    deleted_files_count: having(STATUS.deleted).length,
    added_rows_count: rows(STATUS.added),
    existing_rows_count: rows(STATUS.existing),
    deleted_rows_count: rows(STATUS.deleted),
    partitions: draft.partition.map((field) => partitionSummary(entries, field)),
  };
  return [manifest, bytes];
}

/** Spells out what entries inherit from their manifest, so that they can move to another. */
export async function decodeManifest(bytes: Buffer, manifest: Manifest): Promise<Entry[]> {
  return (await readAvro<Entry>(bytes)).map((entry) => ({
    status: entry.status,
    snapshot_id: entry.snapshot_id ?? manifest.added_snapshot_id,
    sequence_number: entry.sequence_number ?? manifest.sequence_number,
    file_sequence_number: entry.file_sequence_number ?? manifest.sequence_number,
    data_file: entry.data_file,
  }));
}

export function encodeManifestList(manifests: readonly Manifest[], snapshot: Snapshot): Buffer {
  return writeAvro(MANIFEST_LIST_SCHEMA, manifests, {
    'snapshot-id': String(snapshot['snapshot-id']),
    'parent-snapshot-id': String(snapshot['parent-snapshot-id'] ?? null),
    'sequence-number': String(snapshot['sequence-number']),
    'format-version': '2',
  });
}

/** Iceberg's Java library before 1.5 wrote `added_data_files_count` for `added_files_count`, and so on. */
export async function decodeManifestList(bytes: Buffer): Promise<Manifest[]> {
  const renamed = (line: object): object =>
    Object.fromEntries(Object.entries(line).map(([name, value]) => [name.replace('_data_files', '_files'), value]));
  return (await readAvro<object>(bytes)).map(renamed) as Manifest[];
}
