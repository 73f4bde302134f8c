import { randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { ObjectStore } from './object-store.js';

// An entity holds 1 MiB, and a property 64 KiB: 32,768 characters, since text is kept as UTF-16.
const LONGEST_TEXT = 30_000;
const PART_BYTES = 60_000;
const MOST_PARTS = 14;

/** A value as an entity holds it: in `text`; compressed in `part0`, `part1` and on; or in the object named `spilled`. */
export interface ValueProperties {
  readonly text?: string;
  readonly spilled?: string;
  readonly [part: `part${number}`]: Uint8Array | undefined;
}

export async function packValue(value: string, objects: () => Promise<ObjectStore>): Promise<ValueProperties> {
  if (value.length <= LONGEST_TEXT) return { text: value };
  const bytes = gzipSync(value, { level: 1 });
  const parts = Math.ceil(bytes.length / PART_BYTES);
  if (parts <= MOST_PARTS) {
    const part = (at: number): Buffer => bytes.subarray(at * PART_BYTES, (at + 1) * PART_BYTES);
    return Object.fromEntries(Array.from({ length: parts }, (_, at) => [`part${at}`, part(at)]));
  }
  const spilled = `large-state/${randomUUID()}.gz`;
  await (await objects()).put(spilled, bytes);
  return { spilled };
}

/** Undefined when the spilled object is gone, because the entity was replaced after it was read. */
export async function unpackValue(
  entity: ValueProperties,
  objects: () => Promise<ObjectStore>,
): Promise<string | undefined> {
  if (!entity.spilled && !entity.part0) return entity.text ?? '';
  const bytes = entity.spilled
    ? await (await objects()).get(entity.spilled)
    : Buffer.concat(Array.from({ length: MOST_PARTS }, (_, at) => entity[`part${at}`] ?? Buffer.of()));
  return bytes && gunzipSync(bytes).toString();
}
