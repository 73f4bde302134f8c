import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { addAbortSignal, pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { FanoutError } from '../../shared/errors.js';

const STANDARD_INPUT = '-';
const CHUNK_BYTES = 256 * 1024;
const SNIFFED_BYTES = 4;

/** Formats that people mistake for text, by their first bytes in hex. */
const UNREADABLE: readonly (readonly [start: RegExp, format: string, remedy: string])[] = [
  [/^(fffe0000|0000feff)/, 'UTF-32 text', 'Save it as UTF-8.'],
  [/^504b0304/, 'a zip archive', 'Unpack it first. Only gzip is read directly.'],
  [/^(28b52ffd|fd377a58|425a683)/, 'compressed with zstd, xz or bzip2', 'Unpack it first. Only gzip is read directly.'],
  [/^(4f626a01|50415231)/, 'an Avro or Parquet file', 'Save the topic with `kcat -C -J -e`.'],
];

export interface Input {
  /** What messages call it. */
  readonly name: string;
  /** A pipe can be read only once. */
  readonly isPipe: boolean;
  /** The content as UTF-8, whichever way it was saved. */
  text(): AsyncIterable<Buffer>;
}

export async function assertReadable(path: string): Promise<void> {
  if (path === STANDARD_INPUT) return;
  const remedy = 'Give the path of a file of change events, or - for standard input.';
  await access(path, constants.R_OK).catch((cause: NodeJS.ErrnoException) => {
    const reason = cause.code === 'ENOENT' ? 'there is no such file' : cause.message;
    throw new FanoutError('usage', `Cannot read ${path}: ${reason}.`, { remedy, cause });
  });
  if ((await stat(path)).isDirectory()) throw new FanoutError('usage', `${path} is a folder.`, { remedy });
}

/** The first bytes in hex, and the stream with those bytes still in it. */
async function sniff(chunks: AsyncIterable<Buffer>): Promise<[start: string, whole: AsyncIterable<Buffer>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < SNIFFED_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): AsyncIterable<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head.toString('hex', 0, SNIFFED_BYTES), whole()];
}

async function* gunzip(name: string, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  try {
    // A failure reaches the reader through the last stream.
    yield* pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (cause) {
    const message = `${name} is a damaged or incomplete gzip file: ${(cause as Error).message}.`;
    throw new FanoutError('malformed-record', message, { remedy: 'Copy the file again, then run it again.', cause });
  }
}

/** By the byte-order mark, or by the zero bytes around the first two characters. */
function utf16Of(start: string): string | undefined {
  if (/^(fffe|[0-7][^0]00[0-7].00)/.test(start)) return 'utf-16le';
  return /^(feff|00[0-7][^0]00[0-7].)/.test(start) ? 'utf-16be' : undefined;
}

async function* textOf(name: string, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const [start, chunks] = await sniff(bytes);
  if (start.startsWith('1f8b')) return yield* textOf(name, gunzip(name, chunks));
  const [, format, remedy] = UNREADABLE.find(([pattern]) => pattern.test(start)) ?? [];
  if (format) throw new FanoutError('usage', `${name} is ${format}.`, { remedy });
  const encoding = utf16Of(start);
  if (!encoding) return yield* chunks;
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

export async function openInput(path: string, signal?: AbortSignal): Promise<Input> {
  await assertReadable(path);
  if (path === STANDARD_INPUT) {
    const bytes = signal ? addAbortSignal(signal, process.stdin) : process.stdin;
    return { name: 'stdin', isPipe: true, text: () => textOf('stdin', bytes) };
  }
  const text = (): AsyncIterable<Buffer> =>
    textOf(path, createReadStream(path, { highWaterMark: CHUNK_BYTES, signal }));
  return { name: path, isPipe: !(await stat(path)).isFile(), text };
}
