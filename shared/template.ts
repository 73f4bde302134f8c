import { columnOfPath, valueAt } from './values/path.js';
import { valueToText } from './values/text.js';
import type { Row } from './values/value.js';

// `{column}` or `{column.field}`; `{{` and `}}` are literal braces.
const TOKEN = /\{\{|\}\}|\{([^{}]+)\}/g;

export function templateProblem(template: string): string | undefined {
  if (!/[{}]/.test(template.replace(TOKEN, ''))) return undefined;
  return 'A brace is unmatched or empty. Write {column} for a value, and {{ or }} for a brace itself.';
}

/** The text between each pair of braces. */
export function placeholdersOf(template: string): string[] {
  return [...template.matchAll(TOKEN)].flatMap((match) => match[1] ?? []);
}

/** The columns that `a.b` may read: one of that very name, or `a` with a field. */
export function columnsOfPath(path: string): string[] {
  return [path, columnOfPath(path)];
}

/**
 * Fills a template from a row. `encode` gets each value's text, or undefined for a null or unknown one, and escapes
 * it for its place. When it returns undefined, so does the whole template.
 */
export function renderTemplate(
  template: string,
  row: Row,
  encode: (text: string | undefined) => string | undefined = (text) => text,
): string | undefined {
  let complete = true;
  const rendered = template.replace(TOKEN, (token, path: string | undefined) => {
    if (path === undefined) return token.slice(1);
    const value = valueAt(row, path) ?? null;
    const text = encode(value === null ? undefined : valueToText(value));
    complete &&= text !== undefined;
    return text ?? '';
  });
  return complete ? rendered : undefined;
}
