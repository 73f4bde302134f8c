/** A whole number: a `number` while that is exact, a `bigint` beyond 2^53. Each value has one form, so `===` works. */
export type Integer = number | bigint;

/** An exact decimal: plain digits with the source's scale (`-1.50`), or `NaN`, `Infinity` or `-Infinity`. */
export class Decimal {
  constructor(readonly text: string) {}

  static fromUnscaled(unscaled: Integer, scale: number): Decimal {
    const sign = unscaled < 0 ? '-' : '';
    const digits = String(unscaled < 0 ? -unscaled : unscaled);
    if (scale <= 0) return new Decimal(digits === '0' ? digits : sign + digits + '0'.repeat(-scale));
    const padded = digits.padStart(scale + 1, '0');
    return new Decimal(`${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`);
  }

  /** Undefined for `NaN` and the infinities. */
  toUnscaled(): { unscaled: bigint; scale: number } | undefined {
    const match = /^(-?\d+)(?:\.(\d+))?$/.exec(this.text);
    if (!match) return undefined;
    const fraction = match[2] ?? '';
    return { unscaled: BigInt(match[1] + fraction), scale: fraction.length };
  }

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}

/**
 * An exact value. Dates and times are ISO 8601 text, which holds any year and precision:
 * `2024-03-31`, `23:59:59.999999`, `2024-03-31T02:30:00.000000`, and the same with `Z` for an instant.
 * Fractions have six digits, or nine where nanoseconds are not zero. Unbounded ones are `infinity` and `-infinity`.
 * Structs and string-keyed maps are rows; other maps are lists of `{key, value}` rows.
 */
export type Value = null | boolean | number | bigint | string | Decimal | Uint8Array | readonly Value[] | Row;

/** Column values by name. A column that is absent is unknown, which is not the same as null. */
export interface Row {
  readonly [column: string]: Value;
}

export type MutableRow = Record<string, Value>;

// Rows inherit nothing, so a column called `__proto__` or `constructor` is ordinary. V8 keeps objects with this
// empty prototype in fast mode, which it does not do for `Object.create(null)`.
const ROW_PROTOTYPE: object = Object.create(null);

/** Makes a row from the columns of the given ones, later ones winning. Build every row with this, never with `{}`. */
export function newRow(...sources: readonly (Row | null | undefined)[]): MutableRow {
  const row: MutableRow = Object.create(ROW_PROTOTYPE);
  return sources.length === 0 ? row : Object.assign(row, ...sources);
}

export function mapRow(row: Row, convert: (value: Value, column: string) => Value | undefined): Row {
  const result = newRow();
  for (const [column, value] of Object.entries(row)) {
    const converted = convert(value, column);
    if (converted !== undefined) result[column] = converted;
  }
  return result;
}

/** The named columns, each from the last of the rows that has it. */
export function pick(columns: readonly string[], ...sources: readonly (Row | null | undefined)[]): Row {
  return mapRow(newRow(...sources), (value, column) => (columns.includes(column) ? value : undefined));
}

export function toInteger(value: bigint): Integer {
  return value >= -Number.MAX_SAFE_INTEGER && value <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
}

export function isList(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

export function isRow(value: Value | undefined): value is Row {
  return (
    typeof value === 'object' &&
    value !== null &&
    !isList(value) &&
    !(value instanceof Decimal) &&
    !(value instanceof Uint8Array)
  );
}
