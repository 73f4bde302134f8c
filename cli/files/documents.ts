import { BYTE, compact, JsonScanner, skipSpace } from './json-scanner.js';
import { opensArray, Parts, type Piece, type Stage } from './lines.js';

const NEWLINE = Buffer.from('\n');

interface OpenDocument {
  readonly line: number;
  readonly indent: number;
  /** What stands before it on its line, if it is the first there, such as the bracket of an array. */
  readonly lead: Buffer;
  readonly parts: Parts;
  readonly scanner: JsonScanner;
  /** Whether its members are indented. Unknown until its second line. */
  indented?: boolean;
}

/** Whether the line begins the next record, so that the open document will never be closed. */
function interrupts(document: OpenDocument, bytes: Buffer, indent: number): boolean {
  const first = bytes[indent];
  if (first === undefined || first === BYTE.quote || first === BYTE.closeObject) return false;
  return document.indented === undefined || (document.indented && indent <= document.indent);
}

/** Turns pretty-printed documents and the elements of a JSON array into one piece each. Other lines pass. */
export class DocumentJoiner implements Stage<Piece> {
  private document: OpenDocument | undefined;
  /** The line on which the open array began. */
  private arrayLine: number | undefined;
  private midLine = false;

  constructor(private readonly next: Stage<Piece>) {}

  push(piece: Piece): void {
    const { bytes, line } = piece;
    const indent = skipSpace(bytes);
    const { document, midLine } = this;
    this.midLine = piece.continues === true;
    if (document && !midLine) {
      if (piece.damage || interrupts(document, bytes, indent)) this.abandon(document);
      else if (indent < bytes.length) document.indented ??= indent > document.indent;
    }
    if (piece.damage) this.next.push(piece);
    else if (this.document || midLine || this.startsDocument(bytes, indent)) this.scan(piece, indent);
    else if (bytes[indent] === BYTE.openArray && opensArray(bytes)) {
      this.arrayLine = line;
      this.scan(piece, indent, indent + 1);
    } else if (indent < bytes.length) this.next.push(piece);
  }

  end(): void {
    if (this.document) this.abandon(this.document);
    else if (this.arrayLine !== undefined) {
      const damage = 'The JSON array that starts here is never closed, so the file may be cut short.';
      this.next.push({ bytes: Buffer.from('['), line: this.arrayLine, damage });
    }
    this.next.end();
  }

  private startsDocument(bytes: Buffer, indent: number): boolean {
    const first = bytes[indent];
    if (first === BYTE.openObject && skipSpace(bytes, indent + 1) === bytes.length) return true;
    return this.arrayLine !== undefined && first !== undefined && !bytes.includes(BYTE.tab, indent);
  }

  private abandon({ lead, parts, line }: OpenDocument): void {
    const piece = parts.take(line);
    const bytes = Buffer.concat([lead, piece.bytes.subarray(0, piece.bytes.at(-1) === NEWLINE[0] ? -1 : undefined)]);
    this.next.push({ damage: 'The JSON document that starts here is cut short.', ...piece, bytes });
    this.document = undefined;
    if (this.arrayLine === line) this.arrayLine = undefined;
  }

  private scan(piece: Piece, indent: number, from = 0): void {
    const { bytes, line } = piece;
    let at = from;
    while (at < bytes.length) {
      at = this.document ? this.extend(this.document, bytes, at) : this.between(bytes, at, line, indent);
    }
    if (!this.document || piece.continues) return;
    this.document.parts.add(NEWLINE);
    // No JSON string spans lines. Ending it here keeps one lost quote from spoiling the documents after it.
    this.document.scanner.inString = false;
  }

  private extend({ scanner, parts, line }: OpenDocument, bytes: Buffer, from: number): number {
    const end = scanner.findEnd(bytes, from);
    parts.add(bytes.subarray(from, end));
    if (end === undefined) return bytes.length;
    const piece = parts.take(line);
    this.next.push(piece.damage ? piece : { bytes: compact(piece.bytes), line });
    this.document = undefined;
    return end;
  }

  /** Reads one token outside any document, and gives the index after it. */
  private between(bytes: Buffer, from: number, line: number, indent: number): number {
    const at = skipSpace(bytes, from);
    const byte = bytes[at];
    if (byte === BYTE.openObject) {
      const lead = bytes.subarray(0, bytes.indexOf(BYTE.openObject) === at ? at : 0);
      this.document = { line, indent, lead, parts: new Parts(), scanner: new JsonScanner() };
      return at;
    }
    if (byte === BYTE.closeArray && this.arrayLine !== undefined) this.arrayLine = undefined;
    else if (byte !== undefined && byte !== BYTE.comma) {
      const end = bytes.toString('latin1', at, at + 4) === 'null' ? at + 4 : bytes.length;
      this.next.push({ bytes: bytes.subarray(at, end), line });
      return end;
    }
    return at + 1;
  }
}
