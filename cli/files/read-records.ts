import { createHash, type Hash } from 'node:crypto';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { AvroHeaderReader } from './avro-header.js';
import { ChatterFilter } from './chatter.js';
import { DocumentJoiner } from './documents.js';
import type { Frame, Place } from './frame.js';
import { Framer } from './framer.js';
import { type Input, openInput } from './input.js';
import { KeyLineJoiner } from './key-lines.js';
import { LineSplitter } from './lines.js';
import { Spool } from './spool.js';
import { StraysAtTop } from './strays.js';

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
  const framer = new Framer(new AvroHeaderReader(new KeyLineJoiner(new StraysAtTop(collector))));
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

function isBareValue({ place, damage }: Frame): boolean {
  return !place && !damage;
}

function addTo(hash: Hash, { key, value }: Frame): Hash {
  hash.update(`${key?.length},${value?.length},`);
  if (key) hash.update(key);
  return value ? hash.update(value) : hash;
}

function topicNamedBy(hash: Hash): string {
  return FILE_TOPIC + hash.digest('hex').slice(0, 24);
}

/** Names a file by the values in it, so that a copy saved another way is the same file and no other file is. */
async function topicOf(...parts: (Iterable<Frame[]> | AsyncIterable<Frame[]>)[]): Promise<string> {
  const hash = createHash('sha256');
  for (const groups of parts) {
    for await (const frames of groups) for (const frame of frames) if (isBareValue(frame)) addTo(hash, frame);
  }
  return topicNamedBy(hash);
}

/**
 * Each group with the topic of its bare values. Finding that takes all of them, so from the first on a file is read
 * twice, and a pipe is spooled. kcat's lines go on as they come.
 */
async function* withTopic(input: Input): AsyncIterable<[frames: Frame[], topic: string]> {
  const groups = framesOf(input);
  const spool = new Spool<Frame[]>();
  let topic = '';
  try {
    for await (const frames of groups) {
      if (!topic && frames.some(isBareValue)) {
        topic = await (input.isPipe ? topicOf([frames], spool.keep(groups)) : topicOf(framesOf(input)));
      }
      yield [frames, topic];
    }
    for await (const frames of spool.kept()) yield [frames, topic];
  } finally {
    await spool.close();
  }
}

/** The records of a file (`-` is standard input), a few hundred at a time. */
export async function* readRecordGroups(path: string, signal?: AbortSignal): AsyncIterable<SourceRecord[]> {
  const input = await openInput(path, signal);
  let values = 0n;
  let damagedLines = 0n;
  const placeOf = (frame: Frame, topic: string): Place =>
    frame.damage
      ? {
          topic: topicNamedBy(addTo(createHash('sha256'), frame)),
          partition: 0,
          offset: damagedLines++,
          timestamp: null,
        }
      : { topic, partition: 0, offset: values++, timestamp: null };

  for await (const [frames, fileTopic] of withTopic(input)) {
    yield frames.map((frame) => {
      const { topic, partition, offset, timestamp } = frame.place ?? placeOf(frame, fileTopic);
      const { key, value, headers, line, damage } = frame;
      const record = { topic, partition, offset, timestamp, key, value, headers, origin: `${input.name}:${line}` };
      return damage ? { ...record, damage } : record;
    });
  }
}
