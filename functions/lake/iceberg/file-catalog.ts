import { randomUUID } from 'node:crypto';
import { FanoutError } from '../../../shared/errors.js';
import type { ObjectStore } from '../../../shared/stores/object-store.js';
import { type Catalog, type TableDefinition, type TableUpdate, tableFolder } from './catalog.js';
import { exactJson, parseExactJson } from './json.js';
import type { TableMetadata } from './metadata.js';

const METADATA_LOG_LENGTH = 10;
// Upkeep removes old versions after an hour at the least. A writer this late could create one of them again.
const LONGEST_COMMIT_MS = 30 * 60_000;
// A table that is deleted and made again could reach the same version number, but not this quickly.
const CACHE_MS = 60_000;
export const VERSION_HINT = 'metadata/version-hint.text';

interface Version {
  readonly number: number;
  readonly metadata: TableMetadata;
  /** When it was read or written. */
  readonly at: number;
}

export function versionOfPath(path: string): number | undefined {
  const digits = /\/metadata\/v(\d+)\.metadata\.json$/.exec(path)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function firstMetadata({ location, schema, partition, properties }: TableDefinition): TableMetadata {
  const unsorted = { 'default-sort-order-id': 0, 'sort-orders': [{ 'order-id': 0, fields: [] }] };
  const specs = { 'default-spec-id': 0, 'last-partition-id': partition.at(-1)?.['field-id'] ?? 999 };
  return {
    'format-version': 2,
    'table-uuid': randomUUID(),
    location,
    'last-sequence-number': 0,
    'last-updated-ms': Date.now(),
    'last-column-id': schema.fields.length,
    'current-schema-id': 0,
    schemas: [schema],
    'partition-specs': [{ 'spec-id': 0, fields: partition }],
    ...specs,
    ...unsorted,
    properties,
    'current-snapshot-id': -1,
    snapshots: [],
    refs: {},
  };
}

function updated(base: TableMetadata, baseUri: string, update: TableUpdate): TableMetadata {
  const { schema, snapshot, properties, expired } = update;
  const log = base['snapshot-log'] ?? [];
  const previous = { 'metadata-file': baseUri, 'timestamp-ms': base['last-updated-ms'] };
  const next = {
    ...base,
    'last-updated-ms': Math.max(Date.now(), snapshot?.['timestamp-ms'] ?? 0, base['last-updated-ms']),
    properties: { ...base.properties, ...properties },
    snapshots: (base.snapshots ?? []).filter((kept) => !expired.includes(kept['snapshot-id'])),
    // The log must have no holes, or time travel would give the wrong snapshot.
    'snapshot-log': log.slice(log.findLastIndex((entry) => expired.includes(entry['snapshot-id'])) + 1),
    'metadata-log': [...(base['metadata-log'] ?? []), previous].slice(-METADATA_LOG_LENGTH),
  };
  if (schema) {
    next.schemas = [...base.schemas, schema.added];
    next['current-schema-id'] = schema.added['schema-id'];
    next['last-column-id'] = schema.lastColumnId;
  }
  if (snapshot) {
    const id = snapshot['snapshot-id'];
    next.snapshots.push(snapshot);
    next['snapshot-log'].push({ 'snapshot-id': id, 'timestamp-ms': snapshot['timestamp-ms'] });
    next['last-sequence-number'] = snapshot['sequence-number'];
    next['current-snapshot-id'] = id;
    next.refs = { ...base.refs, main: { ...base.refs?.main, 'snapshot-id': id, type: 'branch' } };
  }
  return next;
}

/** Metadata files beside the table. Creating `v<N+1>.metadata.json` is the commit; the hint only points readers at it. */
export class FileCatalog implements Catalog {
  private readonly latest = new Map<string, Version>();
  private readonly loaded = new WeakMap<TableMetadata, Version>();

  constructor(private readonly store: ObjectStore) {}

  async load(name: string, as: 'reader' | 'writer'): Promise<TableMetadata | undefined> {
    const last = this.latest.get(name);
    const cached = last && Date.now() - last.at < CACHE_MS ? last : undefined;
    const [hint, successor] = await Promise.all([this.readHint(name), cached && this.read(name, cached.number + 1)]);
    let found = hint === cached?.number ? cached : undefined;
    let version = found ? successor : await this.locate(name, hint);
    for (; version; version = await this.read(name, version.number + 1)) found = version;
    if (!found) return undefined;
    if (as === 'writer' && found.number !== hint) await this.writeHint(name, found.number);
    this.latest.set(name, found);
    this.loaded.set(found.metadata, found);
    return found.metadata;
  }

  async create(name: string, definition: TableDefinition): Promise<void> {
    await this.publish(name, { number: 1, metadata: firstMetadata(definition), at: Date.now() });
  }

  async commit(name: string, base: TableMetadata, update: TableUpdate): Promise<boolean> {
    const { number, at } = this.loaded.get(base) as Version;
    if (Date.now() - at > CACHE_MS) {
      await this.load(name, 'writer');
      const latest = this.latest.get(name);
      if (latest?.number !== number || latest.metadata['table-uuid'] !== base['table-uuid']) return false;
    }
    const metadata = updated(base, this.store.uri(this.pathOf(name, number)), update);
    return this.publish(name, { number: number + 1, metadata, at: Date.now() });
  }

  private pathOf(name: string, version: number): string {
    return `${tableFolder(name)}metadata/v${version}.metadata.json`;
  }

  private async publish(name: string, version: Version): Promise<boolean> {
    const [path, bytes] = [this.pathOf(name, version.number), Buffer.from(exactJson(version.metadata))];
    // A retry inside an SDK can find the name taken by its own first try.
    const won = (await this.store.create(path, bytes)) || (await this.store.get(path))?.equals(bytes);
    if (!won) return false;
    if (Date.now() - version.at > LONGEST_COMMIT_MS) {
      throw new FanoutError('timeout', `A commit to ${name} took too long to be trusted.`);
    }
    this.latest.set(name, version);
    await this.writeHint(name, version.number);
    return true;
  }

  private async read(name: string, number: number): Promise<Version | undefined> {
    const path = this.pathOf(name, number);
    const bytes = await this.store.get(path);
    try {
      return bytes && { number, metadata: parseExactJson(bytes.toString()), at: Date.now() };
    } catch (cause) {
      const remedy = 'Restore the file. Deleting it instead undoes its commit.';
      throw new FanoutError('stored-format', `${path} is not JSON.`, { cause, remedy });
    }
  }

  private async readHint(name: string): Promise<number | undefined> {
    return Number((await this.store.get(tableFolder(name) + VERSION_HINT))?.toString()) || undefined;
  }

  private async locate(name: string, hint: number | undefined): Promise<Version | undefined> {
    const hinted = hint === undefined ? undefined : await this.read(name, hint);
    if (hinted) return hinted;
    let highest = 0;
    for await (const { path } of this.store.list(`${tableFolder(name)}metadata/`)) {
      highest = Math.max(highest, versionOfPath(path) ?? 0);
    }
    return highest > 0 ? this.read(name, highest) : undefined;
  }

  /** DuckDB and PyIceberg trust the hint, so a writer that may have overwritten a newer one puts that back. */
  private async writeHint(name: string, number: number): Promise<void> {
    await this.store.put(tableFolder(name) + VERSION_HINT, Buffer.from(String(number)));
    let newest = number;
    while (await this.store.get(this.pathOf(name, newest + 1))) newest++;
    if (newest > number) await this.writeHint(name, newest);
  }
}
