import { FanoutError } from '../errors.js';

export function malformed(message: string, remedy?: string): FanoutError {
  return new FanoutError('malformed-record', message, { remedy });
}

export function isRecordFault(error: unknown): error is FanoutError {
  return error instanceof FanoutError && error.fault === 'record';
}

/** A value that its type cannot hold. Whoever knows the column's name turns it into an `invalid-value` error. */
export class Mismatch extends Error {
  constructor(expected: string) {
    super(`is not ${expected}`);
  }
}

export function inColumn(column: string, error: unknown): unknown {
  if (!(error instanceof Mismatch)) return error;
  return new FanoutError('invalid-value', `The value of column ${column} ${error.message}.`);
}

/** Something the user should know, said once. Like an error, it names columns and never values. */
export interface Notice {
  readonly level: 'info' | 'warn';
  readonly message: string;
}

export type Notify = (notice: Notice) => void;

/** The config line that sets something for one column, such as `columns: { price: "decimal(10,2)" }`. */
export function configLine(setting: 'columns' | 'encodings', column: string, value: string): string {
  const quoted = (text: string): string => (/^[a-z_]\w*$/i.test(text) ? text : JSON.stringify(text));
  return `${setting}: { ${quoted(column)}: ${quoted(value)} }`;
}
