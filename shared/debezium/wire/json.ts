import { Decimal, newRow, type Row, toInteger, type Value } from '../../values/value.js';
import { malformed } from '../faults.js';

export const MAX_DEPTH = 100;
// BigInt takes more than linear time, so longer runs of digits stay text.
export const LONGEST_INTEGER = 40;

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them inside a string
const PLAIN_STRING = /"[^"\\\x00-\x1f]*"/y;
const LITERALS = [
  ['null', null],
  ['true', true],
  ['false', false],
] as const;

/** The value of a run of digits, or NaN for any other text. It is exact up to 2^53, and far quicker than `Number`. */
export function valueOfDigits(text: string): number {
  let number = text.length === 0 ? Number.NaN : 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit < 0 || digit > 9) return Number.NaN;
    number = number * 10 + digit;
  }
  return number;
}

/** A JSON number with every digit kept. One that a `number` would not print back is a `Decimal` of its own text. */
export function exactNumber(text: string): number | bigint | Decimal {
  const whole = valueOfDigits(text);
  if (whole <= Number.MAX_SAFE_INTEGER) return whole;
  const number = Number(text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === text) return number;
  return text.length <= LONGEST_INTEGER && /^-?[1-9]\d*$/.test(text) ? toInteger(BigInt(text)) : new Decimal(text);
}

export function tooDeep(subject: string): Error {
  return malformed(`${subject} is nested deeper than ${MAX_DEPTH} levels.`);
}

/** `JSON.parse` rounds long numbers, has no depth limit, and quotes the text in its errors. This does none of that. */
export class JsonParser {
  constructor(
    private readonly text: string,
    private readonly subject: string,
    public at = 0,
  ) {}

  /** The one value that the rest of the text holds. `depth` counts the levels around it. */
  whole(depth = 0): Value {
    const value = this.value(depth);
    if (this.peek() !== undefined) this.fail();
    return value;
  }

  value(depth: number): Value {
    const first = this.peek();
    if (first === '"') return this.string();
    if (first !== '{' && first !== '[') return this.scalar();
    if (depth >= MAX_DEPTH) throw tooDeep(this.subject);
    this.at++;
    return first === '{' ? this.object(depth + 1) : this.array(depth + 1);
  }

  private object(depth: number): Row {
    const object = newRow();
    if (this.take('}')) return object;
    do {
      if (this.peek() !== '"') this.fail();
      const name = this.string();
      if (!this.take(':')) this.fail();
      object[name] = this.value(depth);
    } while (this.take(','));
    return this.take('}') ? object : this.fail();
  }

  private array(depth: number): Value[] {
    const items: Value[] = [];
    if (this.take(']')) return items;
    do items.push(this.value(depth));
    while (this.take(','));
    return this.take(']') ? items : this.fail();
  }

  private string(): string {
    const { text, at: start } = this;
    if (this.skip(PLAIN_STRING)) return text.slice(start + 1, this.at - 1);
    let end = start + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    try {
      const string = JSON.parse(text.slice(start, end + 1));
      this.at = end + 1;
      return string;
    } catch {
      if (end >= text.length) this.at = text.length;
      return this.fail();
    }
  }

  private scalar(): Value {
    const start = this.at;
    if (this.skip(NUMBER)) return exactNumber(this.text.slice(start, this.at));
    const [word, value] = LITERALS.find(([literal]) => this.text.startsWith(literal, start)) ?? this.fail();
    this.at += word.length;
    return value;
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private peek(): string | undefined {
    let next = this.text[this.at];
    while (next === ' ' || next === '\n' || next === '\r' || next === '\t') next = this.text[++this.at];
    return next;
  }

  private take(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.at++;
    return found;
  }

  private fail(): never {
    const problem = this.at >= this.text.length ? 'it ends too early' : `character ${this.at + 1} is out of place`;
    throw malformed(`${this.subject} is not JSON: ${problem}.`);
  }
}

/** `subject` starts the error message, as in "The value". */
export function parseJson(text: string, subject: string): Value {
  return new JsonParser(text, subject).whole();
}

/** Undefined where the text is not JSON. */
export function tryParseJson(text: string, depth = 0): Value | undefined {
  try {
    return new JsonParser(text, 'The text').whole(depth);
  } catch {
    return undefined;
  }
}

/** Whether the object has these members and no others. */
export function hasOnly(object: Row, ...names: readonly string[]): boolean {
  return names.every((name) => name in object) && Object.keys(object).length === names.length;
}
