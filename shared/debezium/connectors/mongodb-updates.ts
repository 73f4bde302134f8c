import type { DocumentEdit } from '../../change.js';
import { valueToJson } from '../../values/text.js';
import { isList, isRow, type MutableRow, newRow, type Row, type Value } from '../../values/value.js';
import { malformed } from '../faults.js';
import { MAX_DEPTH, tooDeep } from '../wire/json.js';

/** An update to a stored document: whole top-level fields, and edits below or to them. */
export class DocumentUpdate {
  readonly fields: MutableRow = newRow();
  readonly edits: DocumentEdit[] = [];

  set(path: readonly string[], value: Value): void {
    const [field = ''] = path;
    if (path.length === 1) this.fields[field] = value;
    else this.edits.push({ kind: 'set', path, json: valueToJson(value) });
  }

  remove(path: readonly string[]): void {
    this.edits.push({ kind: 'remove', path });
  }

  resize(path: readonly string[], size: Value | undefined): void {
    if (typeof size !== 'number' || !Number.isInteger(size) || size < 0)
      throw malformed('A truncated array has no size.');
    this.edits.push({ kind: 'resize', path, size });
  }
}

function pathOf(dotted: Value | undefined): string[] {
  if (typeof dotted !== 'string') throw malformed('The update names a field with something other than text.');
  const path = dotted.split('.', MAX_DEPTH + 1);
  if (path.length > MAX_DEPTH) throw tooDeep('A field of the update');
  return path;
}

function itemsOf(wire: Value | undefined): readonly Value[] {
  return isList(wire) ? wire : [];
}

function membersOf(wire: Value | undefined): [string, Value][] {
  return isRow(wire) ? Object.entries(wire) : [];
}

/** A change stream's `updateDescription`, with its `updatedFields` already parsed. */
export function describedUpdate(description: Row, updatedFields: Row | undefined): DocumentUpdate {
  const update = new DocumentUpdate();
  // Arrays are cut first: the same update may then write past their new end.
  for (const array of itemsOf(description.truncatedArrays)) {
    if (isRow(array)) update.resize(pathOf(array.field), array.size);
  }
  for (const field of itemsOf(description.removedFields)) update.remove(pathOf(field));
  for (const [field, value] of membersOf(updatedFields)) update.set(pathOf(field), value);
  return update;
}

/** The oplog of MongoDB 5 and later: `u`pdated, `i`nserted and `d`eleted fields, and `s`ub-diffs. */
function addDiff(update: DocumentUpdate, path: readonly string[], diff: Row): void {
  const inArray = diff.a === true;
  if (inArray && 'l' in diff) update.resize(path, diff.l);
  for (const [name, part] of Object.entries(diff)) {
    if (name.startsWith('s') && isRow(part)) addDiff(update, [...path, name.slice(1)], part);
    else if (inArray && name.startsWith('u')) update.set([...path, name.slice(1)], part);
    else if (name === 'd') for (const [field] of membersOf(part)) update.remove([...path, field]);
    else if (name === 'u' || name === 'i')
      for (const [field, value] of membersOf(part)) update.set([...path, field], value);
  }
}

/** The `patch` of Debezium 1.x. Undefined when it is a whole new document. */
export function patchedUpdate(patch: Row): DocumentUpdate | undefined {
  if (!('$v' in patch || '$set' in patch || '$unset' in patch)) return undefined;
  const update = new DocumentUpdate();
  if (isRow(patch.diff)) addDiff(update, [], patch.diff);
  for (const [field] of membersOf(patch.$unset)) update.remove(pathOf(field));
  for (const [field, value] of membersOf(patch.$set)) update.set(pathOf(field), value);
  return update;
}
