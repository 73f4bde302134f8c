import type { SourceRecord } from '../record.js';
import { MAX_RECORD_BYTES } from './decoder.js';
import { EventReader } from './events/event-reader.js';
import { tableOf } from './events/source.js';
import { MessageReader } from './wire/message-reader.js';

const messages = new MessageReader({});
const events = new EventReader({}, messages, () => {});

/** The table that the event itself names. Undefined where it names none, or cannot be read. */
export function sourceTableOf(record: SourceRecord): string | undefined {
  const { value, headers, damage } = record;
  if (!value || value.length > MAX_RECORD_BYTES || damage !== undefined) return undefined;
  try {
    const message = messages.read(value, headers, 'value');
    const event = events.read(message, record);
    return typeof event === 'object' ? tableOf(event.source) : undefined;
  } catch {
    return undefined;
  }
}
