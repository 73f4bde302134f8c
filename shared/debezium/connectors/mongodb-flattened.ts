import { isRow, newRow } from '../../values/value.js';
import type { RowEvent } from '../events/event.js';
import type { TypedRow } from '../rows/row-reader.js';
import { hasOnly } from '../wire/json.js';
import type { Message } from '../wire/message.js';
import type { Schema } from '../wire/schema.js';
import { Relational } from './relational.js';

/** The transform calls the id `id` in the key and `_id` in the value. */
export function isFlattenedDocument({ layout, body }: RowEvent, key: Message | undefined): boolean {
  const row = body.after ?? body.before;
  if (layout !== 'flattened' || !isRow(row) || row._id === undefined || !isRow(key?.payload)) return false;
  return (
    hasOnly(key.payload, 'id') && (row.id === undefined || (row.id !== key.payload.id && row._id === key.payload.id))
  );
}

/** MongoDB behind `ExtractNewDocumentState`: typed rows, as from a relational database. */
export class FlattenedMongoDb extends Relational {
  override readKey(key: Message, rowSchema?: Schema): TypedRow | undefined {
    const { payload, schema } = key;
    if (!isRow(payload) || payload.id === undefined) return super.readKey(key, rowSchema);
    const field = schema?.fields?.get('id');
    const renamed = field && { type: 'struct', fields: new Map([['_id', field]]) };
    return super.readKey({ ...key, payload: newRow({ _id: payload.id }), schema: renamed }, rowSchema);
  }
}
