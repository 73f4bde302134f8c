import { Decimal, newRow, toInteger, type Value } from './value.js';

// Matches whole strings too, so that digits inside them are never taken for numbers.
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

function numberOf(text: string): Value {
  if (String(Number(text)) === text && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER) return Number(text);
  if (/^-?\d+$/.test(text)) return toInteger(BigInt(text));
  return /e/i.test(text) ? Number(text) : new Decimal(text);
}

function revive(marked: unknown): Value {
  if (typeof marked === 'string') return marked.startsWith('s') ? marked.slice(1) : numberOf(marked.slice(1));
  if (typeof marked !== 'object' || marked === null) return marked as Value;
  if (Array.isArray(marked)) return marked.map(revive);
  const row = newRow();
  for (const [name, member] of Object.entries(marked)) row[name] = revive(member);
  return row;
}

/** Parses JSON text so that `valueToJson` gives the same digits back. Throws a SyntaxError. */
export function parseJsonValue(json: string): Value {
  // Marking would let through some text that is not JSON, such as `{1:2}`.
  JSON.parse(json);
  const marked = json.replace(STRING_OR_NUMBER, (token, colon: string | undefined) => {
    if (colon) return token;
    return token.startsWith('"') ? `"s${token.slice(1)}` : `"n${token}"`;
  });
  return revive(JSON.parse(marked));
}
