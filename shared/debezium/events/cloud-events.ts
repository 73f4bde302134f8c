import { isRow, newRow, type Row } from '../../values/value.js';
import { malformed } from '../faults.js';
import type { Message } from '../wire/message.js';
import { type RowEvent, rowSchemaOf } from './event.js';
import { SOURCE_FIELDS } from './source.js';

/** Debezium's `source`, from the attributes that it was spread over. */
function sourceOfCloudEvent(event: Row): Row {
  const source = newRow();
  for (const field of SOURCE_FIELDS) {
    const attribute = `iodebezium${field.replaceAll('_', '')}`;
    const value = event[attribute] ?? event[attribute.toLowerCase()];
    if (value !== undefined) source[field] = value;
  }
  return source;
}

/** `data` is the event's data, out of its own framing. */
export function readCloudEvent(event: Row, { payload, schema }: Message): RowEvent {
  const op = event.iodebeziumop;
  if (typeof op !== 'string') {
    const remedy = "Have the converter write Debezium's attributes: leave extension.attributes.enable on.";
    throw malformed('The CloudEvent has no iodebeziumop attribute, so it does not say what happened.', remedy);
  }
  const body = isRow(payload) ? payload : newRow();
  return { layout: 'cloudevents', op, body, source: sourceOfCloudEvent(event), rowSchema: rowSchemaOf(schema) };
}
