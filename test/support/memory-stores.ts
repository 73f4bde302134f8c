import type { ObjectStore } from '../../shared/stores/object-store.js';
import type { StateStore, StateWrite, Versioned } from '../../shared/stores/state-store.js';

const ROOT = 'memory://store/';

export class MemoryObjectStore implements ObjectStore {
  readonly objects = new Map<string, { bytes: Buffer; modifiedAt: number }>();

  async get(path: string) {
    return this.objects.get(path)?.bytes;
  }

  async put(path: string, bytes: Uint8Array) {
    this.objects.set(path, { bytes: Buffer.from(bytes), modifiedAt: Date.now() });
  }

  async create(path: string, bytes: Uint8Array) {
    if (this.objects.has(path)) return false;
    this.objects.set(path, { bytes: Buffer.from(bytes), modifiedAt: Date.now() });
    return true;
  }

  async delete(path: string) {
    this.objects.delete(path);
  }

  async *list(folder: string) {
    for (const [path, { bytes, modifiedAt }] of [...this.objects]) {
      if (path.startsWith(folder)) yield { path, size: bytes.length, modifiedAt };
    }
  }

  uri(path: string) {
    return ROOT + path;
  }

  pathOf(uri: string) {
    return uri.startsWith(ROOT) ? uri.slice(ROOT.length) : undefined;
  }
}

export class MemoryStateStore implements StateStore {
  readonly spaces = new Map<string, Map<string, Versioned>>();
  private writes = 0;

  private entriesOf(space: string) {
    if (!this.spaces.has(space)) this.spaces.set(space, new Map());
    return this.spaces.get(space)!;
  }

  async get(space: string, keys: readonly string[]) {
    return keys.map((key) => this.entriesOf(space).get(key));
  }

  async swap(space: string, writes: readonly StateWrite[]) {
    const entries = this.entriesOf(space);
    return writes.map(({ key, expected, value }) => {
      if (entries.get(key)?.version !== expected) return false;
      if (value === undefined) entries.delete(key);
      else entries.set(key, { value, version: String(++this.writes) });
      return true;
    });
  }

  async *scan(space: string, prefix = '') {
    for (const [key, entry] of [...this.entriesOf(space)]) {
      if (key.startsWith(prefix)) yield { key, ...entry };
    }
  }

  async close() {}
}
