import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import type { ObjectInfo, ObjectStore } from './object-store.js';
import { checkedFolder, checkedPath, withoutPrefix } from './paths.js';

const STAGING = '.staging';

function onCode<T>(code: string, result: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === code) return result;
    throw error;
  };
}

/** Makes a new name survive a power cut. Windows cannot open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  for (let made = folder; first && made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Objects as files. Each is written aside and then given its name, so that no reader sees half of one. */
export class FolderStore implements ObjectStore {
  private readonly base: string;

  constructor(private readonly root: string) {
    this.base = join(root, sep).replaceAll(sep, '/');
  }

  async get(path: string): Promise<Buffer | undefined> {
    return readFile(this.fileOf(path)).catch(onCode('ENOENT', undefined));
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    await this.write(path, bytes, rename);
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    // A hard link fails when the name is taken, where a rename would overwrite.
    return this.write(path, bytes, (staged, file) => link(staged, file).then(() => true, onCode('EEXIST', false)));
  }

  async delete(path: string): Promise<void> {
    await rm(this.fileOf(path), { force: true });
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    const prefix = checkedFolder(folder);
    for (const name of await readdir(join(this.root, prefix)).catch(onCode('ENOENT', []))) {
      const path = prefix + name;
      const info = path === STAGING ? undefined : await stat(this.fileOf(path)).catch(onCode('ENOENT', undefined));
      if (info?.isDirectory()) yield* this.list(path);
      else if (info) yield { path, size: info.size, modifiedAt: info.mtimeMs };
    }
  }

  uri(path: string): string {
    // Engines do not decode escapes in a location, and some cut a URI at ? or #; they all take a bare path.
    const file = this.base + path;
    return /^\/[^?#]*$/.test(file) ? `file://${file}` : file;
  }

  pathOf(uri: string): string | undefined {
    return withoutPrefix(uri.replace(/^file:(\/\/)?(\/(?=[A-Za-z]:))?/, ''), this.base);
  }

  private fileOf(path: string): string {
    return join(this.root, checkedPath(path));
  }

  private async write<T>(
    path: string,
    bytes: Uint8Array,
    name: (staged: string, file: string) => Promise<T>,
  ): Promise<T> {
    const [file, staged] = [this.fileOf(path), join(this.root, STAGING, randomUUID())];
    await Promise.all([makeFolder(dirname(file)), mkdir(dirname(staged), { recursive: true })]);
    try {
      await writeFile(staged, bytes, { flush: true });
      const result = await name(staged, file);
      await syncFolder(dirname(file));
      return result;
    } finally {
      await rm(staged, { force: true });
    }
  }
}
