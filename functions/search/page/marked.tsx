import type { ReactNode } from 'react';

const WORD = /([\p{L}\p{N}\p{M}]+)/u;

/** The text, with each whole word that the query has too in a `<mark>`. */
export function Marked({ text, query }: { text: string; query: string }): ReactNode {
  const wanted = new Set(query.toLowerCase().split(WORD));
  // Splitting leaves the words at the odd places.
  return text
    .split(WORD)
    .map((part, at) => (at % 2 === 1 && wanted.has(part.toLowerCase()) ? <mark key={at}>{part}</mark> : part));
}
