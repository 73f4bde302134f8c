import { parseJsonValue } from './json.js';
import { isList, isRow, type Row, type Value } from './value.js';

export function columnOfPath(path: string): string {
  return path.split('.', 1)[0] ?? path;
}

/** Documents keep nested values as JSON text. This opens such text, and leaves any other value as it is. */
export function openJsonText(value: Value): Value {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value;
  try {
    return parseJsonValue(value);
  } catch {
    return value;
  }
}

/** The column of that name, else the field that the dots lead to (`slug.current`, `tags.0`). */
export function valueAt(row: Row, path: string): Value | undefined {
  if (Object.hasOwn(row, path)) return row[path];
  let value: Value | undefined = row;
  for (const step of path.split('.')) {
    const parent: Value = openJsonText(value ?? null);
    if (isList(parent)) value = parent[Number(step)];
    else value = isRow(parent) && Object.hasOwn(parent, step) ? parent[step] : undefined;
  }
  return value;
}
