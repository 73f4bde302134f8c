import { FanoutError } from '../../errors.js';
import type { Column } from '../../values/column-type.js';
import { isRow, mapRow, newRow, type Row, type Value } from '../../values/value.js';
import type { RowEvent } from '../events/event.js';
import { inColumn, malformed } from '../faults.js';
import { InferredRows } from '../rows/inferred-rows.js';
import { NONE, type TypedRow } from '../rows/row-reader.js';
import type { TableTypes } from '../rows/table-types.js';
import { UNKNOWN } from '../types/guess.js';
import type { ValueReader } from '../types/scalars.js';
import { hasOnly, parseJson } from '../wire/json.js';
import type { Message } from '../wire/message.js';
import { type Connector, type Draft, lacksRow, operationOf } from './draft.js';
import { guessFieldReader, idText, relaxed } from './extended-json.js';
import { type DocumentUpdate, describedUpdate, patchedUpdate } from './mongodb-updates.js';

const ANY_FIELD: ValueReader = { type: UNKNOWN.type, read: (wire) => guessFieldReader(wire).read(wire) };
const ID_TEXT: ValueReader = { type: { kind: 'string' }, read: (text) => text };

function readField(wire: Value, field: string): Value {
  try {
    return field === '_id' ? idText(relaxed(wire)) : relaxed(wire);
  } catch (error) {
    throw inColumn(field, error);
  }
}

function documentIn(holder: Row, member: string): Row | undefined {
  const wire = holder[member] ?? null;
  if (wire === null) return undefined;
  const document = typeof wire === 'string' ? parseJson(wire, `The event's "${member}"`) : wire;
  if (!isRow(document)) throw malformed(`The event's "${member}" is not a document.`);
  return mapRow(document, readField);
}

/** The new document, or else how to get it from the stored one. */
function contentOf(body: Row, isUpdate: boolean): { fields: Row | undefined; update?: DocumentUpdate } {
  const after = documentIn(body, 'after');
  if (after || !isUpdate) return { fields: after };
  const patch = documentIn(body, 'patch');
  const description = isRow(body.updateDescription) ? body.updateDescription : newRow();
  const update = patch ? patchedUpdate(patch) : describedUpdate(description, documentIn(description, 'updatedFields'));
  return { fields: update?.fields ?? patch, update };
}

/** An edit below a field shows that the field holds JSON. */
function withEditedColumns(columns: readonly Column[], update: DocumentUpdate | undefined): readonly Column[] {
  const edited = new Set(update?.edits.flatMap(({ kind, path }) => (kind === 'set' ? path.slice(0, 1) : [])));
  for (const { name } of columns) edited.delete(name);
  if (edited.size === 0) return columns;
  return [...columns, ...[...edited].map((name): Column => ({ name, type: { kind: 'json' }, inferred: true }))];
}

/** Whether a key can only be MongoDB's: its one field holds an ObjectId or a string, as JSON. */
export function isMongoKey({ payload }: Message): boolean {
  const id = isRow(payload) && hasOnly(payload, 'id') ? payload.id : undefined;
  return typeof id === 'string' && /^(?:\{\s*"\$|".*"$)/.test(id);
}

/** A document's top-level fields are its columns. */
export class MongoDb implements Connector {
  private readonly keys: InferredRows;
  private readonly documents: InferredRows;

  constructor(types: TableTypes) {
    const inference = {
      known(field: string): ValueReader | undefined {
        if (field === '_id') return types.overridden(field, ID_TEXT);
        return types.isDeclared(field) ? types.overridden(field, ANY_FIELD) : undefined;
      },
      guess: guessFieldReader,
      isPlaceholder: () => false,
    };
    this.keys = new InferredRows(inference);
    this.documents = new InferredRows(inference);
  }

  readKey({ payload }: Message): TypedRow | undefined {
    const id = isRow(payload) ? (payload.id ?? payload._id) : undefined;
    if (id === undefined) return undefined;
    return this.keys.read(
      newRow({ _id: readField(typeof id === 'string' ? parseJson(id, "The key's id") : id, '_id') }),
    );
  }

  readEvent(event: RowEvent, key: Row | undefined): Draft {
    const op = operationOf(event);
    const old = documentIn(event.body, 'before');
    const { fields, update } = op === 'delete' ? { fields: undefined } : contentOf(event.body, op === 'update');
    if (!fields && op !== 'delete') throw lacksRow(op);
    const before = old && this.documents.read(old);
    const after = fields && this.documents.read(fields);
    const id = key?._id ?? after?.values._id ?? before?.values._id ?? documentIn(event.body, 'filter')?._id;
    if (id === undefined) {
      const remedy =
        'MongoDB often names the document only in the record key. Use a transport or a file that keeps keys.';
      throw new FanoutError('no-row-key', 'The event does not say which document it changed.', { remedy });
    }
    return {
      op,
      key: this.keys.read(newRow({ _id: id })),
      before: before?.values ?? null,
      after: after?.values ?? null,
      missing: NONE,
      columns: withEditedColumns((after ?? before)?.columns ?? NONE, update),
      allColumns: false,
      edits: update?.edits,
    };
  }
}
