import { open, type RootDatabase } from 'lmdb';
import type { StateEntry, StateStore, StateWrite, Versioned } from './state-store.js';
import { splitVersion, withNewVersion } from './version.js';

// UTF-8 holds neither byte, so one can end the space and the other bound a prefix.
const END_OF_SPACE = Buffer.of(0xfe);
const AFTER_ALL_TEXT = Buffer.of(0xff);

function keyOf(space: string, key: string): Buffer {
  return Buffer.concat([Buffer.from(space), END_OF_SPACE, Buffer.from(key)]);
}

/** State in a local folder. Several processes on one machine can share it. */
export class LmdbStore implements StateStore {
  private readonly database: RootDatabase<string, Buffer>;

  constructor(folder: string) {
    // Without overlapping syncs a commit is on disk when it resolves.
    const options = { noSubdir: false, overlappingSync: false };
    this.database = open({ path: folder, encoding: 'string', keyEncoding: 'binary', ...options });
  }

  async get(space: string, keys: readonly string[]): Promise<(Versioned | undefined)[]> {
    // The read snapshot may be from before another process's last write.
    this.database.resetReadTxn();
    return keys.map((key) => this.read(keyOf(space, key)));
  }

  async swap(space: string, writes: readonly StateWrite[]): Promise<boolean[]> {
    return this.database.transaction(() =>
      writes.map(({ key, expected, value }) => {
        const id = keyOf(space, key);
        if (this.read(id)?.version !== expected) return false;
        if (value === undefined) this.database.removeSync(id);
        else this.database.putSync(id, withNewVersion(value));
        return true;
      }),
    );
  }

  async *scan(space: string, prefix = ''): AsyncIterable<StateEntry> {
    const start = keyOf(space, prefix);
    const end = Buffer.concat([start, AFTER_ALL_TEXT]);
    const spaceLength = keyOf(space, '').length;
    this.database.resetReadTxn();
    // No snapshot: a slow scan would keep every page that writers free.
    for (const { key, value } of this.database.getRange({ start, end, snapshot: false })) {
      yield { key: key.toString('utf8', spaceLength), ...splitVersion(value) };
    }
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private read(id: Buffer): Versioned | undefined {
    const stored = this.database.get(id);
    return stored === undefined ? undefined : splitVersion(stored);
  }
}
