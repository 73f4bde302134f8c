import type { Integer } from '../../../shared/values/value.js';
import type { PartitionField, Properties, Schema, Snapshot, TableMetadata } from './metadata.js';

export interface TableDefinition {
  readonly location: string;
  /** Flat, with ids that count from 1: a catalog numbers the fields of a new table itself. */
  readonly schema: Schema;
  readonly partition: readonly PartitionField[];
  readonly properties: Properties;
}

/** All of it takes effect, or none. */
export interface TableUpdate {
  readonly schema?: { readonly added: Schema; readonly lastColumnId: number };
  readonly snapshot?: Snapshot;
  readonly properties?: Properties;
  readonly expired: readonly Integer[];
}

/** Says which metadata of a table is current, and swaps it atomically. */
export interface Catalog {
  /** Undefined when there is no such table. A writer also finishes what a crashed one left undone. */
  load(name: string, as: 'reader' | 'writer'): Promise<TableMetadata | undefined>;
  /** Does nothing when the table exists. */
  create(name: string, definition: TableDefinition): Promise<void>;
  /** False when another commit came after `base`. When it throws, the update may have landed, or may land yet. */
  commit(name: string, base: TableMetadata, update: TableUpdate): Promise<boolean>;
}

export function tableFolder(name: string): string {
  return `lake/${name}/`;
}
