import { exactNumber, JsonParser } from '../../values/json.js';
import { isList, isRow, newRow, type Row, type Value } from '../../values/value.js';
import { classify } from '../events/classify.js';
import { SOURCE_FIELDS } from '../events/source.js';
import { MAX_DEPTH, tryParseJson } from './json.js';
import { mayBeWrapper } from './json-messages.js';
import type { Message } from './message.js';
import type { Schema } from './schema.js';

// The records of a topic differ only in their values. So once the plain parser has read one, a regular expression is
// made of its layout. That checks the whole of a later record as strictly as the parser would, in native code, and
// captures only what is read. Whatever does not match goes to the plain parser.

const LONGEST_PAYLOAD = 65_536;
const MOST_MEMBERS = 400;
const DEEPEST = 8;
const LAYOUTS_KEPT = 8;
const FRAMES_KEPT = 4;
/** Making a layout costs about as much as parsing this many records. It is paid for by the ones that missed. */
const MISSES_PER_LESSON = 100;

const CHARACTERS = String.raw`[^"\\\x00-\x1f\uFFFD]*`;
const ESCAPES = String.raw`(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${CHARACTERS})`;
const NOT_TEXT = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|null|true|false`;
const SCALAR = `(?:"${CHARACTERS}${ESCAPES}*"|${NOT_TEXT})`;
const LIST = String.raw`\[(?:${SCALAR}(?:, ?${SCALAR})*)?\]`;

const UNREAD_IN_ENVELOPE = new Set(['ts_ms', 'ts_us', 'ts_ns', 'transaction']);
const CONSTANT_IN_SOURCE = new Set(['version', 'connector', 'name', 'db', 'schema', 'table', 'collection']);
const OPENING = /^\{"schema": ?/;
const MIDDLE = /^, ?"payload": ?/;
const CLOSING_BRACE = 0x7d;

/** A member that is read: an object, a constant, or else `group` if it is plain text and the next group if not. */
interface Member {
  readonly name: string;
  readonly members: readonly Member[] | undefined;
  readonly constant: string | undefined;
  readonly group: number;
}

type Builder = new (match: RegExpExecArray) => Row;

interface Layout {
  readonly pattern: RegExp;
  readonly Payload: Builder;
}

/** The bytes in front of the payload, which hold the schema, and the layouts seen behind them. */
interface Frame {
  readonly prefix: Buffer;
  readonly schema: Schema | undefined;
  readonly layouts: Layout[];
}

/** Bad bytes decode to U+FFFD, so only the plain parser may pass one. */
function literal(text: string): string {
  return JSON.stringify(text)
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replaceAll('\uFFFD', '(?!)');
}

/** `space` is what follows each colon and comma. */
function layoutOf(payload: Row, schema: Schema | undefined, space: string): Layout | undefined {
  const isEnvelope = isRow(payload.source) && 'op' in payload && classify(payload, schema) === 'envelope';
  const isUnread = ([outer = '', inner]: readonly string[]): boolean =>
    isEnvelope && (UNREAD_IN_ENVELOPE.has(outer) || (outer === 'source' && !!inner && !SOURCE_FIELDS.includes(inner)));
  let groups = 0;
  let room = MOST_MEMBERS;

  function objectPattern(object: Row, path: readonly string[], members: Member[]): string {
    if (path.length > DEEPEST) room = -1;
    const parts = Object.entries(object).map(([name, value]) => {
      if (--room < 0) return '';
      const label = `${literal(name)}:${space}`;
      const unread = isUnread([...path, name]);
      const inner = isRow(value) ? [] : undefined;
      const constant =
        isEnvelope && path[0] === 'source' && CONSTANT_IN_SOURCE.has(name) && typeof value === 'string'
          ? value
          : undefined;
      if (!unread) members.push({ name, members: inner, constant, group: groups + 1 });
      if (inner && isRow(value)) return label + objectPattern(value, [...path, name], inner);
      if (constant !== undefined) return label + literal(constant);
      if (unread) return label + SCALAR;
      groups += 2;
      const list = isList(value) ? `|${LIST}` : '';
      return `${label}(?:"(${CHARACTERS})"|(${NOT_TEXT}|"${CHARACTERS}${ESCAPES}+"${list}))`;
    });
    return `\\{${parts.join(`,${space}`)}\\}`;
  }

  const members: Member[] = [];
  const source = objectPattern(payload, [], members);
  return room < 0 ? undefined : { pattern: new RegExp(`^${source}$`), Payload: builderOf(members) };
}

function tokenValue(token: string): Value {
  const first = token[0];
  if (first === 'n') return null;
  if (first === 't' || first === 'f') return first === 't';
  if (first === '"') return JSON.parse(token);
  return first === '[' ? new JsonParser(token).whole(1) : exactNumber(token);
}

/**
 * Compiles a constructor for each object, which V8 runs faster than a loop over names. Names and constants
 * enter the code only as JSON strings.
 */
function builderOf(members: readonly Member[]): Builder {
  const inner = members.map((member) => member.members && builderOf(member.members));
  const statements = members.map(({ name, constant, group }, at) => {
    const scalar = JSON.stringify(constant) ?? `match[${group}] ?? tokenValue(match[${group + 1}])`;
    return `this[${JSON.stringify(name)}] = ${inner[at] ? `new inner[${at}](match)` : scalar};`;
  });
  const builder = new Function('inner', 'tokenValue', `return function (match) { ${statements.join('')} }`)(
    inner,
    tokenValue,
  );
  return Object.assign(builder, { prototype: Object.getPrototypeOf(newRow()) });
}

/** The bytes before the payload. Undefined where the schema is not simply in front. */
function prefixOf(bytes: Buffer): Buffer | undefined {
  const text = bytes.toString();
  const opening = OPENING.exec(text);
  if (!opening) return undefined;
  const parser = new JsonParser(text, opening[0].length);
  parser.value(MAX_DEPTH);
  const middle = MIDDLE.exec(text.slice(parser.at));
  return middle ? Buffer.from(text.slice(0, parser.at + middle[0].length)) : undefined;
}

/** Undefined unless the bytes have this prefix. */
function payloadText(prefix: Buffer, bytes: Buffer): string | undefined {
  if (prefix.length === 0) return bytes.length > LONGEST_PAYLOAD ? undefined : bytes.toString();
  const end = bytes.length - 1;
  const fits = end > prefix.length && bytes[end] === CLOSING_BRACE && prefix.compare(bytes, 0, prefix.length) === 0;
  return fits ? bytes.toString('utf8', prefix.length, end) : undefined;
}

function byLayout(layouts: readonly Layout[], text: string): Row | undefined {
  if (text.length > LONGEST_PAYLOAD) return undefined;
  for (const { pattern, Payload } of layouts) {
    const match = pattern.exec(text);
    if (match) return new Payload(match);
  }
  return undefined;
}

/** For a payload behind a known schema. Whatever is wrong with it, the plain parser will say. */
function byParser(text: string): Value | undefined {
  return text.includes('\uFFFD') ? undefined : tryParseJson(text, MAX_DEPTH - 1);
}

/** Gives what `plain` gives, less the members of an envelope that nothing reads. */
export class FastJson {
  private readonly frames: Frame[] = [];
  private credit = LAYOUTS_KEPT * MISSES_PER_LESSON;

  constructor(private readonly plain: (bytes: Buffer) => Message) {}

  read(bytes: Buffer): Message {
    for (const frame of this.frames) {
      const { prefix, schema, layouts } = frame;
      const text = payloadText(prefix, bytes);
      if (text === undefined) continue;
      const matched = byLayout(layouts, text);
      const payload = matched ?? (schema && byParser(text));
      if (payload === undefined) continue;
      if (!matched && this.mayLearn()) learnLayout(frame, payload, text);
      return { format: 'json', schema, payload };
    }
    const message = this.plain(bytes);
    if (message.format === 'json' && this.mayLearn()) this.learnFrame(bytes, message);
    return message;
  }

  private mayLearn(): boolean {
    if (++this.credit < MISSES_PER_LESSON) return false;
    this.credit -= MISSES_PER_LESSON;
    return true;
  }

  private learnFrame(bytes: Buffer, { schema, payload }: Message): void {
    const prefix = schema ? prefixOf(bytes) : Buffer.alloc(0);
    const text = prefix && payloadText(prefix, bytes);
    if (!prefix || text === undefined || (schema && byParser(text) === undefined)) return;
    let frame = this.frames.find((known) => known.prefix.equals(prefix));
    if (!frame) {
      frame = { prefix, schema, layouts: [] };
      this.frames.unshift(frame);
      this.frames.splice(FRAMES_KEPT);
    }
    learnLayout(frame, payload, text);
  }
}

function learnLayout({ schema, layouts }: Frame, payload: Value, text: string): void {
  if (!isRow(payload) || mayBeWrapper(payload) || text.length > LONGEST_PAYLOAD) return;
  const layout = layoutOf(payload, schema, /^\{"[^"]*": /.test(text) ? ' ' : '');
  if (!layout?.pattern.test(text)) return;
  layouts.unshift(layout);
  layouts.splice(LAYOUTS_KEPT);
}
