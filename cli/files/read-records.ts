import { createHash } from 'node:crypto';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { AvroHeaderReader } from './avro-header.js';
import { ChatterFilter } from './chatter.js';
import { DocumentJoiner } from './documents.js';
import type { Frame } from './frame.js';
import { Framer } from './framer.js';
import { type Input, openInput } from './input.js';
import { KeyLineJoiner } from './key-lines.js';
import { LineSplitter } from './lines.js';

const FILE_TOPIC = 'file:';
/** A file that starts with this many unreadable lines is the wrong file, not a damaged one. */
const MOST_DAMAGE_AT_START = 100;

/** Whether the record came without a topic of its own, as the console consumer prints them. */
export function isBare(record: SourceRecord): boolean {
  return record.topic.startsWith(FILE_TOPIC);
}

async function* framesOf(input: Input): AsyncIterable<Frame[]> {
  const frames: Frame[] = [];
  const collector = { push: (frame: Frame): void => void frames.push(frame), end: (): void => {} };
  const framer = new Framer(new AvroHeaderReader(new KeyLineJoiner(collector)));
  const lines = new LineSplitter(new DocumentJoiner(new ChatterFilter(framer)));
  let anyReadable = false;
  for await (const chunk of input.text()) {
    lines.push(chunk);
    anyReadable ||= frames.some((frame) => !frame.damage);
    if (anyReadable) yield frames.splice(0);
    else if (frames.length >= MOST_DAMAGE_AT_START) {
      throw new FanoutError(
        'usage',
        `${input.name} holds no change events. Line ${frames[0]?.line}: ${frames[0]?.damage}`,
        {
          remedy: 'Give JSON Lines as `kcat -C -J -e` or the console consumer prints them.',
        },
      );
    }
  }
  lines.end();
  yield frames;
}

/** Names a file by the records in it, so that a copy saved another way is the same file and no other file is. */
async function topicOf(input: Input): Promise<string> {
  const hash = createHash('sha256');
  for await (const frames of framesOf(input)) {
    for (const { key, value } of frames) {
      hash.update(`${key?.length},${value?.length},`);
      if (key) hash.update(key);
      if (value) hash.update(value);
    }
  }
  return FILE_TOPIC + hash.digest('hex').slice(0, 24);
}

/** The records of a file (`-` is standard input), a few hundred at a time. */
export async function* readRecordGroups(path: string, signal?: AbortSignal): AsyncIterable<SourceRecord[]> {
  const input = await openInput(path, signal);
  try {
    let fileTopic = '';
    let nextOffset = 0n;
    for await (const frames of framesOf(input)) {
      if (!fileTopic && frames.some((frame) => !frame.place)) fileTopic = await topicOf(input);
      yield frames.map(({ place, key, value, headers, line, damage }) => ({
        topic: place?.topic ?? fileTopic,
        partition: place?.partition ?? 0,
        offset: place?.offset ?? nextOffset++,
        timestamp: place?.timestamp ?? null,
        key,
        value,
        headers,
        origin: `${input.name}:${line}`,
        ...(damage && { damage }),
      }));
    }
  } finally {
    await input.close();
  }
}

export async function* readRecords(path: string): AsyncIterable<SourceRecord> {
  for await (const records of readRecordGroups(path)) yield* records;
}
