import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import type { Config } from '../config/config.js';
import { FanoutError } from '../errors.js';
import type { ObjectInfo, ObjectStore } from './object-store.js';
import { checkedFolder, checkedPath, withoutPrefix } from './paths.js';
import { WebHdfs } from './webhdfs.js';

const STAGING = '.staging';

interface Listing {
  FileStatuses: { FileStatus: { pathSuffix: string; type: string; length: number; modificationTime: number }[] };
}

/** Objects as HDFS files. A file is visible while it is written, so each is written aside and then renamed. */
export class HdfsStore implements ObjectStore {
  private readonly hdfs: WebHdfs;
  private readonly root: string;
  private readonly fileSystem: string;

  constructor({ kind, host, prefix }: { kind: string; host: string; prefix: string }, settings: Config['hdfs']) {
    this.hdfs = new WebHdfs(`${kind === 'swebhdfs' ? 'https' : 'http'}://${host}`, settings);
    this.root = `/${prefix}`;
    this.fileSystem = settings.fileSystem?.replace(/\/$/, '') ?? `${kind}://${host}`;
  }

  async get(path: string): Promise<Buffer | undefined> {
    return this.hdfs.call('GET', this.fileOf(path), { op: 'OPEN' });
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    const destination = this.fileOf(path);
    const staged = await this.stage(destination, bytes);
    await this.hdfs.call('PUT', staged, { op: 'RENAME', destination, renameoptions: 'OVERWRITE' });
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    const destination = this.fileOf(path);
    const staged = await this.stage(destination, bytes);
    const reply = await this.hdfs.call('PUT', staged, { op: 'RENAME', destination });
    if (JSON.parse(String(reply)).boolean === true) return true;
    await this.hdfs.call('DELETE', staged, { op: 'DELETE' });
    // A rename answers false whatever went wrong, so make sure that the name was really taken.
    if (await this.hdfs.call('GET', destination, { op: 'GETFILESTATUS' })) return false;
    throw new FanoutError('unavailable', `HDFS did not move a new file to ${destination}.`);
  }

  async delete(path: string): Promise<void> {
    await this.hdfs.call('DELETE', this.fileOf(path), { op: 'DELETE' });
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    const prefix = checkedFolder(folder);
    const reply = await this.hdfs.call('GET', this.root + prefix, { op: 'LISTSTATUS' });
    const files = reply ? (JSON.parse(reply.toString()) as Listing).FileStatuses.FileStatus : [];
    for (const { pathSuffix, type, length, modificationTime } of files) {
      const path = prefix + pathSuffix;
      if (type !== 'DIRECTORY') yield { path, size: length, modifiedAt: modificationTime };
      else if (path !== STAGING) yield* this.list(path);
    }
  }

  uri(path: string): string {
    return this.fileSystem + this.root + path;
  }

  pathOf(uri: string): string | undefined {
    // One cluster goes by several addresses: its RPC port, its HTTP port, a name service.
    return withoutPrefix(/^(?:s?web)?hdfs:(?:\/\/[^/]*)?(\/.*)$/.exec(uri)?.[1], this.root);
  }

  private fileOf(path: string): string {
    return this.root + checkedPath(path);
  }

  private async stage(destination: string, bytes: Uint8Array): Promise<string> {
    const staged = `${this.root}${STAGING}/${randomUUID()}`;
    await Promise.all([
      this.hdfs.call('PUT', staged, { op: 'CREATE' }, bytes),
      this.hdfs.call('PUT', posix.dirname(destination), { op: 'MKDIRS' }),
    ]);
    return staged;
  }
}
