import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';

/** Holds on disk what can be read only once. Its file has no name, so not even a killed run leaves it behind. */
export class Spool<Item> {
  private file: FileHandle | undefined;
  private readonly lengths: number[] = [];

  /** Passes the items on, and keeps a copy of each. */
  async *keep(items: AsyncIterable<Item>): AsyncIterable<Item> {
    const path = join(tmpdir(), `fanout-${randomUUID()}`);
    this.file = await open(path, 'wx+', 0o600);
    await unlink(path);
    for await (const item of items) {
      const bytes = serialize(item);
      await this.file.appendFile(bytes);
      this.lengths.push(bytes.length);
      yield item;
    }
  }

  async *kept(): AsyncIterable<Item> {
    let position = 0;
    for (const length of this.lengths) {
      const bytes = Buffer.allocUnsafe(length);
      await this.file?.read(bytes, 0, length, position);
      position += length;
      yield deserialize(bytes);
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}
