import { FanoutError } from '../../errors.js';
import { type ColumnType, formatColumnType, parseColumnType } from '../../values/column-type.js';
import type { Row, Value } from '../../values/value.js';
import { inColumn, malformed, type Notify } from '../faults.js';
import type { DecoderOptions, Encoding } from '../options.js';
import { readerOfDeclared } from '../types/declared.js';
import { readerOfSchema } from '../types/from-schema.js';
import { guessReader } from '../types/guess.js';
import type { ValueReader } from '../types/scalars.js';
import type { Side } from '../wire/message.js';
import type { Schema } from '../wire/schema.js';
import { InferredRows } from './inferred-rows.js';
import { DEFAULT_PLACEHOLDER, placeholderTest } from './placeholder.js';
import { type Field, SchemaRows, type TypedRow } from './row-reader.js';

const never = (): boolean => false;

/** The declared types. An encoding that fits only one type declares it too. */
export function declaredTypes({ columns = {}, encodings = {} }: DecoderOptions): Map<string, ColumnType> {
  const implied: Partial<Record<Encoding, string>> = { unsigned: 'decimal(20,0)', hex: 'binary' };
  const names = [
    ...Object.entries(encodings).map(([column, encoding]) => [column, implied[encoding]] as const),
    ...Object.entries(columns),
  ];
  const types = new Map<string, ColumnType>();
  for (const [column, name] of names) {
    const type = name === undefined ? undefined : parseColumnType(name);
    if (type) types.set(column, type);
    else if (name !== undefined) throw new FanoutError('config', `The type of column ${column}, ${name}, is unknown.`);
  }
  return types;
}

/** Gives one table's rows and keys their types: from a schema, from the user's declarations, or by guessing. */
export class TableTypes {
  private readonly declared = new Map<string, ValueReader>();
  private readonly isPlaceholder: (wire: Value) => boolean;
  private readonly compiled = new WeakMap<Schema, SchemaRows>();
  // Keys and values have separate converters. When only one has a schema, it types the other's key columns too.
  private readonly lastSchema: Partial<Record<Side, SchemaRows>> = {};
  private readonly inferred: Partial<Record<Side, InferredRows>> = {};

  constructor(
    options: DecoderOptions,
    readonly connector: string,
    private readonly notify: Notify,
  ) {
    const encodings = new Map(Object.entries(options.encodings ?? {}));
    for (const [column, type] of declaredTypes(options)) {
      this.declared.set(column, readerOfDeclared(type, { column, encoding: encodings.get(column), connector, notify }));
    }
    const sendsPlaceholders = connector !== 'mongodb' && connector !== 'cassandra';
    this.isPlaceholder = sendsPlaceholders ? placeholderTest(options.unavailableValue ?? DEFAULT_PLACEHOLDER) : never;
  }

  read(side: Side, wire: Row, schema: Schema | undefined): TypedRow {
    return (schema ? this.withSchema(side, schema) : this.withoutSchema(side)).read(wire);
  }

  /** Puts the column's declared type, if it has one, on top of another reader. */
  overridden(column: string, reader: ValueReader): ValueReader {
    const declared = this.declared.get(column);
    if (!declared || formatColumnType(declared.type) === formatColumnType(reader.type)) return reader;
    return { type: declared.type, read: (wire) => declared.read(reader.read(wire)) };
  }

  isDeclared(column: string): boolean {
    return this.declared.has(column);
  }

  /** Also makes it the schema that types the other side, if that has none. */
  withSchema(side: Side, schema: Schema): SchemaRows {
    let rows = this.compiled.get(schema);
    if (!rows) {
      if (!schema.fields) throw malformed(`The schema of the ${side} does not describe a row.`);
      const fields = [...schema.fields].map(([name, part]) => this.fieldOf(name, part));
      rows = new SchemaRows(fields, this.isPlaceholder);
      this.compiled.set(schema, rows);
    }
    if (rows !== this.lastSchema[side]) {
      this.lastSchema[side] = rows;
      this.inferred[side === 'key' ? 'value' : 'key'] = undefined;
    }
    return rows;
  }

  private fieldOf(name: string, schema: Schema): Field {
    try {
      return { name, reader: this.overridden(name, readerOfSchema(schema, this.connector)) };
    } catch (error) {
      throw inColumn(name, error);
    }
  }

  private withoutSchema(side: Side): InferredRows {
    this.inferred[side] ??= new InferredRows({
      known: (column) =>
        this.lastSchema[side === 'key' ? 'value' : 'key']?.fields.find(({ name }) => name === column)?.reader ??
        this.declared.get(column),
      guess: guessReader,
      isPlaceholder: this.isPlaceholder,
      hint: side === 'value' ? this.notify : undefined,
    });
    return this.inferred[side];
  }
}
