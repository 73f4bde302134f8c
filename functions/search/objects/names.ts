import { createHash } from 'node:crypto';
import type { Property } from '../indexes/search-index.js';

const PROPERTY_LENGTH = 200;
const RESERVED =
  /^(id|_id|_additional|_?vector)$|(_temp|_searchable|_rangeable|_nullState|_propertyLength|__meta_count)$/;

/** The properties that every object has beside its columns. */
export const OWN = {
  /** The row's key, as JSON with every digit. */
  key: { name: '_key', type: 'token', list: false },
  /** `property=value` for each text, so that a filter matches whole values and not words. */
  equals: { name: '_equals', type: 'token', list: true },
  /** JSON of the values that their property's type cannot hold exactly. */
  exact: { name: '_exact', type: 'opaque', list: false },
  /** A digest of the embedded text. With Weaviate's own vectorizer, the text itself. */
  embedded: { name: '_embedded', type: 'opaque', list: false },
} as const satisfies Record<string, Property>;

function hashOf(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** A name that Weaviate and GraphQL take. `taken` holds the names in use in small letters, as Weaviate compares them. */
export function propertyName(column: string, taken: ReadonlySet<string>): string {
  const legal = column
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/\W/g, '_')
    .replace(/^[A-Z]/, (letter) => letter.toLowerCase())
    .replace(/^(_{2,}|(?=\d))/, '_')
    .slice(0, PROPERTY_LENGTH);
  const name = RESERVED.test(legal) ? `${legal}_` : legal;
  if (/[^_]/.test(name) && !taken.has(name.toLowerCase())) return name;
  return `${name.replace(/_+$/, '')}_${hashOf(column, 8)}`;
}

/** A value that Weaviate takes as a tenant stays as it is. No two values share a name. */
export function tenantName(value: string): string {
  if (/^[\w-]{1,64}$/.test(value) && !/--[0-9a-f]{24}$/.test(value)) return value;
  return `${value.replace(/[^\w-]/g, '_').slice(0, 38)}--${hashOf(value, 24)}`;
}
