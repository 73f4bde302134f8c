import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Properties } from './database.js';
import type { Connector } from './derive.js';
import type { Deployed, Host } from './host.js';

const ENDING = '.properties';

/** Java reads these files as Latin-1, so all but plain ASCII is written as an escape. */
function escaped(text: string, special: RegExp): string {
  return text.replace(special, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function unescaped(text: string): string {
  return text.replace(/\\u([\da-f]{4})/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

function format(properties: Properties): string {
  return Object.entries(properties)
    .map(([key, value]) => `${escaped(key, /[^\w.-]/g)}=${escaped(value, /^ |\\|[^ -~]/g)}\n`)
    .join('');
}

function parse(text: string): Properties {
  const lines = [...text.matchAll(/^([^#!=\r\n]+)=(.*)$/gm)];
  return Object.fromEntries(lines.map(([, key = '', value = '']) => [unescaped(key), unescaped(value)]));
}

/** A folder with a file for each connector that runs outside Kafka Connect. */
export class PropertyFiles implements Host {
  constructor(private readonly folder: string) {}

  async list(): Promise<Deployed[]> {
    const files = await readdir(this.folder).catch((error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? [] : Promise.reject(error),
    );
    const names = files.filter((file) => file.endsWith(ENDING)).map((file) => basename(file, ENDING));
    return Promise.all(
      names.map(async (name) => ({ name, properties: parse(await readFile(this.fileOf(name), 'latin1')) })),
    );
  }

  async deploy({ name, properties }: Connector): Promise<string> {
    const file = this.fileOf(name);
    await mkdir(this.folder, { recursive: true });
    // It may hold Kafka's password.
    await writeFile(`${file}.new`, format(properties), { mode: 0o600 });
    await rename(`${file}.new`, file);
    return `written to ${file}; copy it to every node and restart the connector there`;
  }

  remove(name: string): Promise<void> {
    return rm(this.fileOf(name), { force: true });
  }

  private fileOf(name: string): string {
    return join(this.folder, name + ENDING);
  }
}
