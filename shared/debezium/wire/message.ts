import type { RecordHeader } from '../../record.js';
import type { Value } from '../../values/value.js';
import type { Schema } from './schema.js';

export type Side = 'key' | 'value';

/** How errors start. */
export const SUBJECTS = { key: 'The key', value: 'The value' } as const;

/** A key or a value, out of its framing. `payload` is still as the wire had it: dates are numbers, bytes base64. */
export interface Message {
  readonly format: 'json' | 'avro';
  readonly schema: Schema | undefined;
  readonly payload: Value;
}

/** Redis Streams upper-cases the names. Of several headers with one name, the last counts. */
export function headerNamed(headers: readonly RecordHeader[], name: string): Buffer | undefined {
  let found: Buffer | undefined;
  for (const header of headers) {
    if (header.name.length !== name.length) continue;
    if (header.name.toLowerCase() === name.toLowerCase()) found = header.value ?? undefined;
  }
  return found;
}
