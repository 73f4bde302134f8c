import { type Column, formatColumnType } from '../../values/column-type.js';
import type { MutableRow, Value } from '../../values/value.js';
import { BoundedMap } from '../bounded-map.js';
import type { Notify } from '../faults.js';
import { UNKNOWN } from '../types/guess.js';
import { hintFor } from '../types/hints.js';
import { DOUBLE, LONG, NOT_FINITE, type ValueReader } from '../types/scalars.js';
import { convert, NONE, type RowReader, type TypedRow, without } from './row-reader.js';

const COLUMNS_KEPT = 10_000;
const SHAPES_KEPT = 256;
const VALUES_CHECKED_FOR_HINTS = 1000;

export interface Inference {
  /** The reader of a column whose type is known after all. */
  known(column: string): ValueReader | undefined;
  guess(wire: Value): ValueReader;
  isPlaceholder(wire: Value): boolean;
  /** Absent where values are never encoded. */
  readonly hint?: Notify;
}

interface Slot {
  readonly name: string;
  readonly known: boolean;
  /** The known reader, or the last guess. */
  reader: ValueReader;
  hintChecksLeft: number;
}

/** Nulls, empty lists and whole numbers say less than what a column has already shown. */
function saysLess(guess: ValueReader, last: ValueReader, wire: Value): boolean {
  if (guess === LONG) return last === DOUBLE && typeof wire === 'number';
  return guess.type.kind === 'list' && guess.type.element.kind === 'unknown' && last.type.kind === 'list';
}

/** Reads rows that come without a schema. */
export class InferredRows implements RowReader {
  private readonly slots = new BoundedMap<string, Slot>(COLUMNS_KEPT);
  private readonly shapes = new BoundedMap<string, readonly Column[]>(SHAPES_KEPT);
  /** The last row's columns, which the next row nearly always repeats. */
  private readonly last: Slot[] = [];
  private columns: readonly Column[] | undefined;

  constructor(private readonly inference: Inference) {}

  read(wire: MutableRow): TypedRow {
    let missing: readonly string[] = NONE;
    let count = 0;
    for (const name in wire) {
      const slot = this.slotAt(count++, name);
      const value = wire[name] ?? null;
      if (value === null) continue;
      if (this.inference.isPlaceholder(value)) missing = [...missing, name];
      else convert(wire, name, value, slot.known ? slot.reader : this.infer(slot, value));
    }
    if (count < this.last.length) {
      this.last.length = count;
      this.columns = undefined;
    }
    this.columns ??= this.describe();
    return { values: without(wire, missing), missing, columns: this.columns };
  }

  private slotAt(index: number, name: string): Slot {
    const last = this.last[index];
    if (last?.name === name) return last;
    const slot = this.slots.obtain(name, () => {
      const reader = this.inference.known(name);
      const hintChecksLeft = this.inference.hint ? VALUES_CHECKED_FOR_HINTS : 0;
      return { name, known: reader !== undefined, reader: reader ?? UNKNOWN, hintChecksLeft };
    });
    this.last[index] = slot;
    this.columns = undefined;
    return slot;
  }

  private infer(slot: Slot, wire: Value): ValueReader {
    // JSON has no NaN or infinity, so the converter writes a float's as words.
    const isFloatWord =
      slot.reader === DOUBLE && this.inference.hint && typeof wire === 'string' && NOT_FINITE.has(wire);
    const guess = isFloatWord ? DOUBLE : this.inference.guess(wire);
    if (guess !== slot.reader && !saysLess(guess, slot.reader, wire)) {
      slot.reader = guess;
      this.columns = undefined;
    }
    if (slot.hintChecksLeft > 0) {
      const hint = hintFor(slot.name, wire);
      slot.hintChecksLeft = hint ? 0 : slot.hintChecksLeft - 1;
      if (hint) this.inference.hint?.(hint);
    }
    return guess;
  }

  private describe(): readonly Column[] {
    const shape = JSON.stringify(this.last.map(({ name, reader }) => [name, formatColumnType(reader.type)]));
    return this.shapes.obtain(shape, () =>
      this.last.map(({ name, known, reader: { type } }) => (known ? { name, type } : { name, type, inferred: true })),
    );
  }
}
