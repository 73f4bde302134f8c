import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { FanoutError } from '../../../shared/errors.js';
import type { ObjectStore } from '../../../shared/stores/object-store.js';
import type { Field } from '../parquet/field.js';
import type { ParquetFile } from '../parquet/file.js';
import { type Catalog, tableFolder } from './catalog.js';
import {
  DATA,
  type DataFile,
  dataFileOf,
  decodeManifest,
  decodeManifestList,
  type Entry,
  isLive,
  liveFilesIn,
  type Manifest,
} from './manifests.js';
import {
  currentSnapshot,
  type PartitionField,
  type Properties,
  type Snapshot,
  type TableMetadata,
} from './metadata.js';
import { schemaOf } from './schema.js';

const CACHED_FILES = 200;
export const CALLS_AT_ONCE = 8;

const DATA_SUFFIX = '-fanout.parquet';

export function isOurs(file: DataFile): boolean {
  return file.file_path.endsWith(DATA_SUFFIX);
}

/** One Iceberg table: its metadata through the catalog, and its files in the object store. */
export class IcebergTable {
  readonly folder: string;
  /** Manifests and their lists never change, so what was read or written lately is kept decoded, by URI. */
  private readonly decoded = new Map<string, readonly (Manifest | Entry)[]>();

  constructor(
    readonly name: string,
    readonly catalog: Catalog,
    readonly store: ObjectStore,
  ) {
    this.folder = tableFolder(name);
  }

  async load(as: 'reader' | 'writer'): Promise<TableMetadata | undefined> {
    const metadata = await this.catalog.load(this.name, as);
    if (!metadata || metadata['format-version'] === 2) return metadata;
    throw new FanoutError('stored-format', `${this.name} is in Iceberg format ${metadata['format-version']}, not 2.`, {
      remedy: 'Restore the table, or give it another name in the config.',
    });
  }

  async loadOrCreate(
    fields: readonly Field[],
    partition: PartitionField[],
    properties: Properties,
  ): Promise<TableMetadata> {
    const found = await this.load('writer');
    if (found) return found;
    const location = this.store.uri(this.folder.slice(0, -1));
    await this.catalog.create(this.name, { location, schema: schemaOf(fields, 0), partition, properties });
    const created = await this.load('writer');
    if (created) return created;
    throw new FanoutError('conflict', `The catalog does not list ${this.name} although it was just created.`);
  }

  newPath(folder: string, suffix: string): string {
    return `${this.folder}${folder}/${randomUUID()}${suffix}`;
  }

  /** Also finds the files of a lake that was copied from elsewhere, whose metadata names the old place. */
  pathOf(uri: string): string {
    const inFolder = uri.lastIndexOf(`/${this.folder}`);
    const path = this.store.pathOf(uri) ?? (inFolder < 0 ? undefined : uri.slice(inFolder + 1));
    if (path !== undefined) return path;
    throw new FanoutError('misconfigured', `${this.name} lists ${uri}, which is outside the storage.`, {
      remedy: `Keep all files of the table under ${this.store.uri(this.folder.slice(0, -1))}.`,
    });
  }

  async read(path: string): Promise<Buffer> {
    const bytes = await this.store.get(path);
    if (bytes) return bytes;
    throw new FanoutError('not-found', `${this.name} needs ${path}, which is gone.`, {
      remedy: 'Restore the file. Leave the removal of files to `fanout maintain`.',
    });
  }

  /** The file is part of the table only once a commit adds it. */
  async writeData(file: ParquetFile, partition?: DataFile['partition']): Promise<DataFile> {
    const path = this.newPath('data', DATA_SUFFIX);
    await this.store.put(path, file.bytes);
    return dataFileOf(this.store.uri(path), file, partition);
  }

  /** For files that no commit took. One that stays behind is an orphan for upkeep to remove. */
  async discard(paths: readonly string[]): Promise<void> {
    await pLimit(CALLS_AT_ONCE).map(paths, (path) => this.store.delete(path).catch(() => {}));
  }

  remember(uri: string, lines: readonly (Manifest | Entry)[]): void {
    this.decoded.delete(uri);
    this.decoded.set(uri, lines);
    if (this.decoded.size > CACHED_FILES) this.decoded.delete(this.decoded.keys().next().value as string);
  }

  async manifests(snapshot: Snapshot | undefined): Promise<readonly Manifest[]> {
    return snapshot ? this.cached(snapshot['manifest-list'], decodeManifestList) : [];
  }

  entries(manifest: Manifest): Promise<readonly Entry[]> {
    return this.cached(manifest.manifest_path, (bytes) => decodeManifest(bytes, manifest));
  }

  async liveFiles(metadata: TableMetadata): Promise<DataFile[]> {
    const manifests = (await this.manifests(currentSnapshot(metadata))).filter(({ content }) => content === DATA);
    const entries = await pLimit(CALLS_AT_ONCE).map(manifests, (manifest) => this.entries(manifest));
    return entries.flatMap((list) => list.filter(isLive).map((entry) => entry.data_file));
  }

  /** False once another engine has added delete files or partitioned the table anew: a rewrite would undo that. */
  async isRewritable(metadata: TableMetadata): Promise<boolean> {
    const manifests = await this.manifests(currentSnapshot(metadata));
    return manifests.every((one) => liveFilesIn(one) === 0 || (one.content === DATA && one.partition_spec_id === 0));
  }

  private async cached<T extends Manifest | Entry>(uri: string, decode: (bytes: Buffer) => Promise<T[]>): Promise<T[]> {
    const lines = (this.decoded.get(uri) as T[] | undefined) ?? (await decode(await this.read(this.pathOf(uri))));
    this.remember(uri, lines);
    return lines;
  }
}
