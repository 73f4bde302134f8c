import type { Row } from '../../shared/values/value.js';

export type { Decimal, Row, Value } from '../../shared/values/value.js';

/** What `compute` gives for each type. A date is a `Date` or ISO 8601 text in UTC. */
export interface ComputedTypes {
  text: string;
  int: number;
  number: number;
  boolean: boolean;
  date: Date | string;
  'text[]': readonly string[];
  'int[]': readonly number[];
  'number[]': readonly number[];
}

export type ComputedProperty<Input = Row> = {
  [Type in keyof ComputedTypes]: {
    readonly type: Type;
    /**
     * Must give the same result for the same row. Null or undefined leaves the property out, and throwing makes the
     * change a dead letter.
     */
    compute(row: Input): ComputedTypes[Type] | null | undefined;
  };
}[keyof ComputedTypes];

/** The default export of the module that a table's `search.computed` names. */
export interface Computed<Input = Row> {
  /** The columns that the functions read. No others are passed to them. */
  readonly columns: readonly (keyof Input & string)[];
  readonly properties: Readonly<Record<string, ComputedProperty<Input>>>;
}
