import { tryParseJson } from '../../shared/debezium/wire/json.js';
import { sameValue } from '../../shared/values/compare.js';
import { isRow, type Row, type Value } from '../../shared/values/value.js';
import { mayBeEvent } from './console-line.js';
import type { Frame } from './frame.js';
import type { Stage } from './lines.js';

function rowOf(value: Value | undefined): Row | undefined {
  return isRow(value) ? value : undefined;
}

function payloadOf(bytes: Buffer): Row | undefined {
  const members = rowOf(tryParseJson(bytes.toString()));
  return members && 'schema' in members && 'payload' in members ? rowOf(members.payload) : members;
}

function isKeyOf(keyBytes: Buffer, valueBytes: Buffer): boolean {
  const key = Object.entries(payloadOf(keyBytes) ?? {});
  const event = payloadOf(valueBytes);
  if (key.length === 0 || typeof event?.op !== 'string') return false;
  if (rowOf(event.source)?.connector === 'mongodb') return key.length === 1 && key[0]?.[0] === 'id';
  const row = rowOf(event.after) ?? rowOf(event.before);
  if (!row) return event.op === 'd';
  return key.every(([column, value]) => sameValue(row[column], value));
}

function isLoneValue(frame: Frame): boolean {
  return !frame.place && !frame.damage && frame.key === null;
}

/** Joins a key on a line of its own to the change event below it, when the event's row has that key. */
export class KeyLineJoiner implements Stage<Frame> {
  private held: Frame | undefined;
  private joinedBefore = false;

  constructor(private readonly next: Stage<Frame>) {}

  push(frame: Frame): void {
    const { held } = this;
    const isEvent = isLoneValue(frame) && mayBeEvent(frame.value);
    if (held?.value && this.belongsTo(held.value, frame, isEvent)) {
      this.held = undefined;
      this.joinedBefore = true;
      this.next.push(frame.damage ? frame : { ...frame, key: held.value });
      return;
    }
    this.release();
    if (isLoneValue(frame) && frame.value && !isEvent) this.held = frame;
    else this.next.push(frame);
  }

  end(): void {
    this.release();
    this.next.end();
  }

  private belongsTo(key: Buffer, frame: Frame, isEvent: boolean): boolean {
    if (frame.damage || (isLoneValue(frame) && frame.value === null)) return this.joinedBefore;
    return isEvent && frame.value !== null && isKeyOf(key, frame.value);
  }

  private release(): void {
    const { held } = this;
    this.held = undefined;
    if (held) this.next.push(this.joinedBefore ? { ...held, damage: 'No value follows the key on this line.' } : held);
  }
}
