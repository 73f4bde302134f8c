import { randomUUID } from 'node:crypto';
import { type Database, open, type RootDatabase } from 'lmdb';
import { assertKnownFormat, FanoutError } from '../../../../shared/errors.js';
import type {
  Address,
  Collection,
  IndexHit,
  IndexObject,
  IndexQuery,
  Properties,
  SearchIndex,
} from '../search-index.js';
import { vectorFromBytes, vectorToBytes } from '../vector-bytes.js';
import type { Ranking } from './ranking.js';

const FORMAT = 1;
const AFTER_ALL = '\uffff';

interface StoredCollection {
  readonly format: number;
  readonly collection: Collection;
  /** Starts the keys of its objects. A collection that is dropped and made again gets another. */
  readonly life: string;
  readonly writes: number;
  readonly dimensions?: number;
}

interface StoredObject {
  /** The write that last touched it, and its place in the log. */
  readonly write: number;
  /** Absent once it is removed. */
  readonly properties?: Properties;
  readonly vector?: Uint8Array;
}

type ObjectKey = [life: string, tenant: string, id: string];
type LogKey = [life: string, tenant: string, write: number];

function toObject([, tenant, id]: ObjectKey, { properties, vector }: StoredObject): IndexObject | undefined {
  return properties && { id, tenant: tenant || undefined, properties, vector: vector && vectorFromBytes(vector) };
}

/**
 * Objects in LMDB, which several processes can share, with a log of the last write to each. A process that searches
 * builds an Orama index in memory and keeps it current from the log; one that only writes never loads Orama.
 */
export class EmbeddedIndex implements SearchIndex {
  private readonly root: RootDatabase;
  private readonly collections: Database<StoredCollection, string>;
  private readonly aliases: Database<string, string>;
  private readonly objects: Database<StoredObject, ObjectKey>;
  private readonly log: Database<string, LogKey>;
  private readonly rankings = new Map<string, { life: string; write: number; ranking: Ranking }>();

  constructor(folder: string) {
    // Without overlapping syncs a commit is on disk when it resolves.
    this.root = open({ path: folder, noSubdir: false, overlappingSync: false });
    this.collections = this.root.openDB({ name: 'collections' });
    this.aliases = this.root.openDB({ name: 'aliases' });
    this.objects = this.root.openDB({ name: 'objects' });
    this.log = this.root.openDB({ name: 'log' });
  }

  async describe(name: string): Promise<Collection | undefined> {
    return this.latest(name)?.collection;
  }

  async ensure(collection: Collection): Promise<void> {
    await this.root.transaction(() => {
      const stored = this.find(collection.name) ?? { format: FORMAT, collection, life: randomUUID(), writes: 0 };
      const known = stored.collection.properties;
      const added = collection.properties.filter(({ name }) => !known.some((property) => property.name === name));
      const extended = { ...stored.collection, properties: [...known, ...added] };
      this.collections.putSync(extended.name, { ...stored, collection: extended });
    });
  }

  async upsert(collection: string, objects: readonly IndexObject[]): Promise<undefined[]> {
    await this.write(collection, objects);
    return objects.map(() => undefined);
  }

  remove(collection: string, addresses: readonly Address[]): Promise<void> {
    return this.write(
      collection,
      addresses.map(({ id, tenant }) => ({ id, tenant })),
    );
  }

  async read(collection: string, addresses: readonly Address[]): Promise<(IndexObject | undefined)[]> {
    const life = this.latest(collection)?.life ?? '';
    return addresses.map(({ id, tenant = '' }) => this.objectAt([life, tenant, id]));
  }

  async *scan(collection: string): AsyncIterable<IndexObject> {
    const life = this.latest(collection)?.life ?? '';
    for (const { key, value } of this.objects.getRange({ start: [life], end: [life, AFTER_ALL], snapshot: false })) {
      const object = toObject(key, value);
      if (object) yield object;
    }
  }

  async query(collection: string, query: IndexQuery): Promise<IndexHit[]> {
    const { Ranking } = await import('./ranking.js');
    const stored = this.latest(collection);
    if (!stored) return [];
    const { life } = stored;
    const { tenant = '', within } = query;
    const name = JSON.stringify([collection, tenant, within]);
    const known = this.rankings.get(name);
    const view = known?.life === life ? known : { life, write: 0, ranking: new Ranking(within) };
    const unread = { start: [life, tenant, view.write + 1], end: [life, tenant, AFTER_ALL] };
    for (const { key, value: id } of this.log.getRange(unread)) {
      view.ranking.set(id, this.objectAt([life, tenant, id]));
      view.write = key[2];
    }
    // Callers choose the tenant, so one that has no objects must not take up memory.
    if (view.write > 0) this.rankings.set(name, view);
    return view.ranking.search(query);
  }

  async pointAlias(alias: string, collection: string): Promise<void> {
    await this.aliases.put(alias, collection);
  }

  async drop(collection: string): Promise<void> {
    await this.root.transaction(() => {
      const life = this.collections.get(collection)?.life;
      if (life === undefined) return;
      const range = { start: [life], end: [life, AFTER_ALL] };
      for (const key of [...this.objects.getKeys(range)]) this.objects.removeSync(key);
      for (const key of [...this.log.getKeys(range)]) this.log.removeSync(key);
      this.collections.removeSync(collection);
    });
  }

  async probe(): Promise<string> {
    return 'embedded';
  }

  close(): Promise<void> {
    return this.root.close();
  }

  private objectAt(key: ObjectKey): IndexObject | undefined {
    const stored = this.objects.get(key);
    return stored && toObject(key, stored);
  }

  private find(name: string): StoredCollection | undefined {
    const stored = this.collections.get(this.aliases.get(name) ?? name);
    if (stored) assertKnownFormat(`The embedded collection ${name}`, stored.format, FORMAT);
    return stored;
  }

  private latest(name: string): StoredCollection | undefined {
    // The read snapshot may be from before another process's last write.
    this.root.resetReadTxn();
    return this.find(name);
  }

  /** An object without properties is removed. */
  private async write(collection: string, objects: readonly (Address & Partial<IndexObject>)[]): Promise<void> {
    if (objects.length === 0) return;
    await this.root.transaction(() => {
      const stored = this.find(collection);
      if (!stored) throw new FanoutError('conflict', `The collection ${collection} was dropped during a write.`);
      const dimensions = dimensionsOf(stored, objects);
      let { writes } = stored;
      for (const { id, tenant = '', properties, vector } of objects) {
        const old = this.objects.get([stored.life, tenant, id]);
        if (!properties && !old?.properties) continue;
        if (old) this.log.removeSync([stored.life, tenant, old.write]);
        this.log.putSync([stored.life, tenant, ++writes], id);
        const bytes = vector && vectorToBytes(vector);
        this.objects.putSync([stored.life, tenant, id], { write: writes, properties, vector: bytes });
      }
      this.collections.putSync(stored.collection.name, { ...stored, writes, dimensions });
    });
  }
}

function dimensionsOf(stored: StoredCollection, objects: readonly Partial<IndexObject>[]): number | undefined {
  const lengths = new Set([stored.dimensions, ...objects.map(({ vector }) => vector?.length)]);
  lengths.delete(undefined);
  if (lengths.size <= 1) return [...lengths][0];
  throw new FanoutError('misconfigured', `Vectors of ${[...lengths].join(' and ')} dimensions cannot be mixed.`, {
    remedy: 'Another model answers under the same name. Name it under embeddings.model, then run `fanout reindex`.',
  });
}
