export const BYTE = {
  tab: 0x09,
  space: 0x20,
  quote: 0x22,
  comma: 0x2c,
  openArray: 0x5b,
  backslash: 0x5c,
  closeArray: 0x5d,
  openObject: 0x7b,
  closeObject: 0x7d,
} as const;

function isSpace(byte: number | undefined): boolean {
  return byte === BYTE.space || byte === BYTE.tab || byte === 0x0a || byte === 0x0d;
}

export function skipSpace(bytes: Buffer, from = 0): number {
  let at = from;
  while (isSpace(bytes[at])) at++;
  return at;
}

export function trim(bytes: Buffer): Buffer {
  const start = skipSpace(bytes);
  let end = bytes.length;
  while (end > start && isSpace(bytes[end - 1])) end--;
  return start === 0 && end === bytes.length ? bytes : bytes.subarray(start, end);
}

/** Finds where a JSON object ends, across any number of parts, without parsing it. */
export class JsonScanner {
  inString = false;
  private escaped = false;
  private depth = 0;

  /** The index after the closing brace, or undefined when the object goes on. */
  findEnd(bytes: Buffer, from = 0): number | undefined {
    for (let at = from; at < bytes.length; at++) {
      const byte = bytes[at];
      if (!this.isStructure(byte)) continue;
      if (byte === BYTE.openObject) this.depth++;
      else if (byte === BYTE.closeObject && --this.depth === 0) return at + 1;
    }
    return undefined;
  }

  /** Takes the next byte, and tells whether it lies outside every string. */
  isStructure(byte: number | undefined): boolean {
    if (this.escaped) this.escaped = false;
    else if (byte === BYTE.quote) this.inString = !this.inString;
    else if (this.inString) this.escaped = byte === BYTE.backslash;
    else return true;
    return false;
  }
}

/** Takes out the space between tokens and leaves every token as it was, long numbers included. */
export function compact(json: Buffer): Buffer {
  const scanner = new JsonScanner();
  const result = Buffer.allocUnsafe(json.length);
  let length = 0;
  for (const byte of json) if (!(scanner.isStructure(byte) && isSpace(byte))) result[length++] = byte;
  return result.subarray(0, length);
}

/** The members of a JSON object, or undefined for anything else. Long numbers are rounded. */
export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    return asObject(JSON.parse(text));
  } catch {
    return undefined;
  }
}

export function asObject(value: unknown): Record<string, unknown> | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
    ? (value as Record<string, unknown>)
    : undefined;
}
