const LF = 0x0a;
const CR = 0x0d;
const MIB = 1024 * 1024;
/** Twice the largest record, since kcat escapes what it wraps. */
const MOST_BYTES = 64 * MIB;
const BYTES_KEPT_OF_OVERLONG = 64 * 1024;

/** A line, or a JSON document that was spread over several. */
export interface Piece {
  readonly bytes: Buffer;
  /** The line that it starts on, counted from 1. */
  readonly line: number;
  readonly damage?: string;
  /** Part of a long line that holds a JSON array. The rest follows. */
  readonly continues?: boolean;
}

/** One step of reading. It hands what it makes to the next, and may hold some back until `end`. */
export interface Stage<Item> {
  push(item: Item): void;
  end(): void;
}

/** Gathers the parts of one piece, in bounded memory. */
export class Parts {
  private parts: Buffer[] = [];
  length = 0;

  add(part: Buffer): void {
    const fitted = this.length <= MOST_BYTES;
    this.length += part.length;
    if (!fitted) return;
    this.parts.push(part);
    if (this.length > MOST_BYTES) this.parts = [this.start(BYTES_KEPT_OF_OVERLONG)];
  }

  start(length: number): Buffer {
    return Buffer.concat(this.parts, Math.min(length, this.length));
  }

  take(line: number): Piece {
    const { parts, length } = this;
    this.parts = [];
    this.length = 0;
    const bytes = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
    if (length <= MOST_BYTES) return { bytes, line };
    const damage = `It has ${Math.round(length / MIB)} MiB, and a record may have 32 MiB. Only its start is kept.`;
    return { bytes, line, damage };
  }
}

/** Whether the text starts a JSON array of objects. */
export function opensArray(bytes: Buffer): boolean {
  return /^\s*\[\s*(\{|\]|$)/.test(bytes.toString('utf8', 0, 64));
}

/** Without a carriage return at its end, or a byte-order mark, which joined files have on any line. */
function bare(bytes: Buffer): Buffer {
  const start = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  let end = bytes.length;
  while (bytes[end - 1] === CR) end--;
  return start === 0 && end === bytes.length ? bytes : bytes.subarray(start, end);
}

export class LineSplitter implements Stage<Buffer> {
  private readonly parts = new Parts();
  private line = 1;
  private ending: number | undefined;
  private inArrayLine = false;

  constructor(private readonly next: Stage<Piece>) {}

  push(chunk: Buffer): void {
    // A lone carriage return ends lines only in a file that starts without line feeds.
    this.ending ??= chunk.includes(LF) ? LF : chunk.subarray(0, -1).includes(CR) ? CR : undefined;
    const ending = this.ending ?? LF;
    let from = 0;
    for (let to = chunk.indexOf(ending); to >= 0; to = chunk.indexOf(ending, from)) {
      this.parts.add(chunk.subarray(from, to));
      this.endLine();
      from = to + 1;
    }
    if (from < chunk.length) this.parts.add(chunk.subarray(from));
    this.passLongArray();
  }

  end(): void {
    if (this.parts.length > 0) this.endLine();
    this.next.end();
  }

  private endLine(): void {
    const piece = this.parts.take(this.line++);
    this.next.push(piece.damage ? piece : { bytes: bare(piece.bytes), line: piece.line });
    this.inArrayLine = false;
  }

  /** A whole file may be one array on one line, which must not be held. */
  private passLongArray(): void {
    if (this.parts.length < MIB || !(this.inArrayLine || opensArray(this.parts.start(64)))) return;
    const { bytes, line } = this.parts.take(this.line);
    this.next.push({ bytes: this.inArrayLine ? bytes : bare(bytes), line, continues: true });
    this.inArrayLine = true;
  }
}
