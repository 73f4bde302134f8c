import { assertKnownFormat } from '../../shared/errors.js';
import { fromStored, toStored } from '../../shared/values/stored.js';

/** Covers all that the lake adds to plain Iceberg: its properties, its `_` columns and the files in `lake-state/`. */
const LAKE_FORMAT = 1;

export function encodeState(state: object): string {
  return toStored({ format: LAKE_FORMAT, state });
}

export function decodeState<T>(table: string, text: string): T {
  const { format, state } = fromStored<{ format: unknown; state: T }>(text);
  assertKnownFormat(`The lake table ${table}`, format, LAKE_FORMAT);
  return state;
}
