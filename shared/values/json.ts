import { Decimal, newRow, type Row, toInteger, type Value } from './value.js';

export const MOST_LEVELS = 1000;
const LARGEST_EXPONENT = 1000;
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

export class TooDeepError extends SyntaxError {}

/** `JSON.parse` rounds long numbers, has no depth limit, and quotes the text in its errors. This does none of that. */
export class JsonParser {
  constructor(
    private readonly text: string,
    public at = 0,
    private readonly numberOf: (text: string) => Value = exactNumber,
  ) {}

  /** The one value that the rest of the text holds. `levels` is how deep it may nest. */
  whole(levels: number): Value {
    const value = this.value(levels);
    if (this.peek() !== undefined) this.fail();
    return value;
  }

  value(levels: number): Value {
    const first = this.peek();
    if (first === '"') return this.string();
    if (first !== '{' && first !== '[') return this.scalar();
    if (levels === 0) throw new TooDeepError('it is nested too deeply');
    this.at++;
    return first === '{' ? this.object(levels - 1) : this.array(levels - 1);
  }

  private object(levels: number): Row {
    const object = newRow();
    if (this.take('}')) return object;
    do {
      if (this.peek() !== '"') this.fail();
      const name = this.string();
      if (!this.take(':')) this.fail();
      object[name] = this.value(levels);
    } while (this.take(','));
    return this.take('}') ? object : this.fail();
  }

  private array(levels: number): Value[] {
    const items: Value[] = [];
    if (this.take(']')) return items;
    do items.push(this.value(levels));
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
    if (this.skip(NUMBER)) return this.numberOf(this.text.slice(start, this.at));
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
    throw new SyntaxError(
      this.at >= this.text.length ? 'it ends too early' : `character ${this.at + 1} is out of place`,
    );
  }
}

/** Without an exponent, which a `Decimal` outside a parser never has. */
function plainNumber(text: string): Value {
  const number = exactNumber(text);
  const [digits = '', exponent] = number instanceof Decimal ? text.split(/e/i) : [];
  if (exponent === undefined) return number;
  if (isDouble(text) || Math.abs(Number(exponent)) > LARGEST_EXPONENT) return Number(text);
  const { unscaled = 0n, scale = 0 } = new Decimal(digits).toUnscaled() ?? {};
  return Decimal.fromUnscaled(unscaled, scale - Number(exponent));
}

function significantDigits(text: string): string {
  const digits = text.replace(/e.*|\D/gi, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}

/** Whether a `number` holds the value of this text, and prints it back. */
export function isDouble(text: string): boolean {
  const [number, digits] = [Number(text), significantDigits(text)];
  if (!Number.isFinite(number) || number === 0) return digits === '';
  // Java 17 prints some doubles with a digit more than they need, always with an exponent.
  return digits === significantDigits(String(number)) || (/E/.test(text) && digits.length <= 18);
}

/** Parses JSON text so that `valueToJson` gives the same digits back. Throws a SyntaxError. */
export function parseJsonValue(json: string): Value {
  return new JsonParser(json, 0, plainNumber).whole(MOST_LEVELS);
}
