import { messageOfEntry } from '../transports/redis-entry.js';
import type { Frame } from './frame.js';
import type { Piece } from './lines.js';

const NUMBERING = /^\s*(\d+\) +)+"/;
const ENTRY_ID = /^\d+-\d+$/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', a: '\x07', b: '\b' };

function unescaped(text: string): Buffer {
  const plain = text.replace(/\\(?:x([0-9a-f]{2})|(.))/g, (_, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? character),
  );
  return Buffer.from(plain, 'latin1');
}

/** Gathers stream entries from the numbered lines that redis-cli prints for XRANGE and XREAD. */
export class RedisCliEntries {
  private entry: { readonly line: number; readonly fields: Buffer[] } | undefined;

  constructor(private readonly emit: (frame: Frame) => void) {}

  /** False when the line is not redis-cli's. */
  take({ bytes, line }: Piece): boolean {
    const start = NUMBERING.exec(bytes.toString('latin1', 0, 64))?.[0];
    if (start === undefined || bytes.length === start.length || bytes.at(-1) !== '"'.charCodeAt(0)) return false;
    const text = bytes.toString('latin1', start.length, bytes.length - 1);
    const opensList = /\) +1\) +"$/.test(start);
    if (opensList && ENTRY_ID.test(text)) {
      this.flush();
      this.entry = { line, fields: [] };
    } else if (opensList && this.entry?.fields.length !== 0) {
      // XREAD names each stream above its entries.
      this.flush();
    } else if (this.entry) this.entry.fields.push(unescaped(text));
    else return false;
    return true;
  }

  flush(): void {
    if (this.entry) this.emit({ line: this.entry.line, ...messageOfEntry(this.entry.fields) });
    this.entry = undefined;
  }
}
