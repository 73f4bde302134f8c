import { FanoutError } from '../../shared/errors.js';

/** `context.triggerMetadata`, after the library has lower-cased the first letter of every key at every depth. */
export type Metadata = Readonly<Record<string, unknown>>;

/** No record is to blame, so none becomes a dead letter: the batch fails and its offsets hold. */
function unusableBatch(cause: string): FanoutError {
  return new FanoutError('misconfigured', `The Functions host sent a batch that cannot be read safely: ${cause}.`, {
    remedy:
      'Nothing was applied. Check that host.json asks for extension bundle [4.37.0, 5.0.0), then restart the app.',
  });
}

export function isObject(value: unknown): value is Metadata {
  return typeof value === 'object' && value !== null;
}

/** The batch's values, null for a tombstone. Anything but bytes has been through `JSON.parse`, which rounds. */
export function valuesOf(messages: unknown): (Buffer | null)[] {
  if (!Array.isArray(messages) || !messages.every(Buffer.isBuffer)) {
    throw unusableBatch('its messages are not a list of bytes');
  }
  return messages.map((bytes) => (bytes.length === 0 ? null : bytes));
}

/** One entry for each message. The host drops some empty entries, which would give a value its neighbour's key. */
export function optionalColumn(metadata: Metadata, name: string, length: number): readonly unknown[] | undefined {
  const entries = metadata[name];
  if (entries === undefined || entries === null) return undefined;
  if (Array.isArray(entries) && entries.length === length) return entries;
  throw unusableBatch(`it has ${length} messages, and ${Array.isArray(entries) ? entries.length : 'no'} in ${name}`);
}

export function column(metadata: Metadata, name: string, length: number): readonly unknown[] {
  const entries = optionalColumn(metadata, name, length);
  if (!entries) throw unusableBatch(`it has no ${name}`);
  return entries;
}

/** A host `long` comes as two signed halves, as a number, or as digits, depending on the worker and the field. */
export function readInteger(value: unknown, what: string): bigint {
  if (isObject(value) && Number.isInteger(value.low) && Number.isInteger(value.high) && Number(value.high) >= 0) {
    return (BigInt(Number(value.high)) << 32n) + BigInt(Number(value.low) >>> 0);
  }
  const isExact = typeof value === 'string' || typeof value === 'bigint' || Number.isSafeInteger(value);
  if (isExact && /^\d+$/.test(String(value))) return BigInt(String(value));
  throw unusableBatch(`${what} is missing or not an exact whole number`);
}

/** The host's times are UTC even where they do not say so. A message without one shows a time up to 1970. */
export function readTime(value: unknown): number | null {
  if (typeof value !== 'string') return null;
  const time = Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(value) ? value : `${value}Z`);
  return time > 0 ? time : null;
}

/** Undefined for any text that encoding the result would not give back. */
export function fromBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}

/** Bytes in metadata are base64, or a Buffer that the library rebuilt as `{"0":97}`. Other text is taken as it is. */
export function readBytes(value: unknown, what: string): Buffer | null {
  if (value === undefined || value === null) return null;
  if (typeof value === 'string') return fromBase64(value) ?? Buffer.from(value);
  if (isObject(value) && Object.keys(value).every((index, at) => index === String(at))) {
    return Buffer.from(Object.values(value) as number[]);
  }
  throw unusableBatch(`${what} is neither bytes nor text`);
}
