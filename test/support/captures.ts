import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { SourceRecord } from '../../shared/record.js';

const FOLDER = new URL('../fixtures/captures/', import.meta.url);

export const CAPTURES = readdirSync(FOLDER).flatMap((file) => /^(.+)\.jsonl\.gz$/.exec(file)?.[1] ?? []);

/** Real Debezium output, as `kcat -C -J` printed it. */
export function captureText(name: string) {
  return gunzipSync(readFileSync(new URL(`${name}.jsonl.gz`, FOLDER))).toString();
}

/** The text of what the database held at the end. MongoDB's has numbers that `JSON.parse` would round. */
export function expectedText(name: string) {
  return gunzipSync(readFileSync(new URL(`${name}.expected.json.gz`, FOLDER))).toString();
}

export function captureRecords(name: string): SourceRecord[] {
  const bytes = (text: string | null) => (text === null ? null : Buffer.from(text));
  return captureText(name)
    .trim()
    .split('\n')
    .map((line) => {
      const { topic, partition, offset, ts, key, payload, headers = [] } = JSON.parse(line);
      return {
        topic,
        partition,
        offset: BigInt(offset),
        timestamp: ts,
        key: bytes(key),
        value: bytes(payload),
        headers: inBatches<string>(headers, 2).map(([name, value]) => ({ name: name!, value: bytes(value!) })),
      };
    });
}

export function inBatches<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}
