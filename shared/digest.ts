import { createHash } from 'node:crypto';

/** A short name of fixed length for any text, fit for a state key. */
export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}
