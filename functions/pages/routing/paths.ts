/// <reference lib="es2024.string" />
import { renderTemplate } from '../../../shared/template.js';
import { openJsonText, valueAt } from '../../../shared/values/path.js';
import { valueToText } from '../../../shared/values/text.js';
import { isList, type Row } from '../../../shared/values/value.js';

const CATCH_ALL = /^\{\.\.\.([^{}]+)\}$/;
// URL parsers drop these, and treat %2E as a dot, so no escape can keep such a segment in its place.
const NOT_A_SEGMENT = /^(\.|%2e){0,2}$/i;

/** `*` is escaped too, since it would make a wildcard. Half a surrogate pair becomes U+FFFD, as in a browser. */
function encodeValue(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replaceAll('*', '%2A');
}

/** Escapes what the config wrote plainly, such as accents and spaces, and leaves escapes and route patterns alone. */
export function encodeLiterals(path: string): string {
  return path.toWellFormed().replace(/[^!-~]+|["<>^`{|}]|%(?![0-9a-f]{2})/gi, encodeURIComponent);
}

/** The path as a person reads it. Escaped reserved characters, such as %2F, stay escaped. */
export function decodePath(path: string): string {
  try {
    return decodeURI(path);
  } catch {
    return path;
  }
}

function segmentsOf(part: string, row: Row): string[] | undefined {
  const column = CATCH_ALL.exec(part)?.[1];
  if (column === undefined) {
    const segment = renderTemplate(part, row, (text) => text && encodeValue(text));
    return segment === undefined ? undefined : [encodeLiterals(segment)];
  }
  const value = openJsonText(valueAt(row, column) ?? null);
  if (value === null) return undefined;
  const texts = isList(value) ? value.map(valueToText) : valueToText(value).split('/');
  return texts.filter((text) => text !== '').map(encodeValue);
}

/** Undefined when the row has no such page: a value is null, or would leave a segment empty or made of dots. */
export function renderPath(template: string, row: Row): string | undefined {
  const path: string[] = [];
  for (const part of template.split('/').filter((part) => part !== '')) {
    const segments = segmentsOf(part, row);
    if (!segments || segments.some((segment) => NOT_A_SEGMENT.test(segment))) return undefined;
    path.push(...segments);
  }
  return `/${path.join('/')}${template.endsWith('/') && path.length > 0 ? '/' : ''}`;
}

/** The template with each `{...column}` as a plain placeholder. */
export function withoutCatchAll(template: string): string {
  return template.replaceAll('/{...', '/{');
}
