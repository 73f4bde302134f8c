import { createHash } from 'node:crypto';
import { isList, isRow, type Value } from '../../values/value.js';
import { UUID } from '../types/scalars.js';
import { hasOnly } from '../wire/json.js';

export const DEFAULT_PLACEHOLDER = '__debezium_unavailable_value';

/** Java's `UUID.nameUUIDFromBytes`: version 3, with no namespace. */
function nameUuid(bytes: Buffer): Value {
  const hash = createHash('md5').update(bytes).digest();
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x30, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return UUID.read(hash);
}

/** Recognises every form in which a connector says that it left an unchanged value out. */
export function placeholderTest(setting: string): (wire: Value) => boolean {
  const bytes = setting.startsWith('hex:') ? Buffer.from(setting.slice(4), 'hex') : Buffer.from(setting);
  const text = bytes.toString();
  const base64 = bytes.toString('base64');
  const hstore = JSON.stringify({ [text]: text });
  const longest = Math.max(base64.length, hstore.length);
  const uuid = nameUuid(bytes);
  const numbers = new Int8Array(bytes);

  return function isPlaceholder(wire): boolean {
    if (typeof wire === 'string') {
      return (
        wire.length >= text.length && wire.length <= longest && (wire === text || wire === base64 || wire === hstore)
      );
    }
    if (typeof wire !== 'object') return false;
    if (wire instanceof Uint8Array) return bytes.equals(wire);
    if (!isList(wire)) return isRow(wire) && wire[text] === text && hasOnly(wire, text);
    if (wire.length === 1 && (wire[0] === uuid || isPlaceholder(wire[0] ?? null))) return true;
    return wire.length === numbers.length && wire.every((item, index) => item === numbers[index]);
  };
}
