import type { DocumentEdit } from '../change.js';
import { parseJsonValue } from '../values/json.js';
import { openJsonText } from '../values/path.js';
import { valueToJson } from '../values/text.js';
import { isList, isRow, newRow, type Row, type Value } from '../values/value.js';

// MongoDB refuses to pad an array with more nulls than this, so no real update reaches further.
const MOST_PADDING = 1_500_001;

/** What the edit leaves in place of `value`. Undefined removes it. */
function edited(value: Value | undefined, [step, ...rest]: readonly string[], edit: DocumentEdit): Value | undefined {
  if (step === undefined) {
    if (edit.kind === 'resize') return isList(value) ? value.slice(0, edit.size) : value;
    return edit.kind === 'set' ? parseJsonValue(edit.json) : undefined;
  }
  // A step of digits is an index only where the stored value is a list; otherwise it is a field's name.
  if (isList(value) && /^\d+$/.test(step)) {
    const index = Number(step);
    if (index >= value.length + (edit.kind === 'set' ? MOST_PADDING : 0)) return value;
    const list = Array.from({ length: Math.max(value.length, index + 1) }, (_, at) => value[at] ?? null);
    list[index] = edited(value[index], rest, edit) ?? null;
    return list;
  }
  if (edit.kind !== 'set' && !isRow(value)) return value;
  const row = newRow(isRow(value) ? value : null);
  const member = edited(row[step], rest, edit);
  if (member === undefined) delete row[step];
  else row[step] = member;
  return row;
}

/** Applies edits to a document whose nested values are JSON text. */
export function applyEdits(document: Row, edits: readonly DocumentEdit[]): Row {
  const row = newRow(document);
  for (const edit of edits) {
    const [column = '', ...steps] = edit.path;
    const stored = row[column];
    const value = edited(stored === undefined ? undefined : openJsonText(stored), steps, edit);
    if (value === undefined) delete row[column];
    else row[column] = isList(value) || isRow(value) ? valueToJson(value) : value;
  }
  return row;
}
