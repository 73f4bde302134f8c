import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { FanoutError } from '../../../shared/errors.js';
import { type Integer, toInteger } from '../../../shared/values/value.js';

// avsc's own container streams drop the field ids from the schema and are slow to set up for each small file.
const MAGIC = Buffer.from('Obj\x01', 'latin1');
const SYNC_BYTES = 16;

const LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => toInteger(bytes.readBigInt64LE()),
  toBuffer: (value: Integer) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint' || Number.isSafeInteger(value),
  compare: (a: Integer, b: Integer) => Number(a > b) - Number(a < b),
});

const types = new Map<string, avro.Type>();

function typeOf(schema: string): avro.Type {
  const type = types.get(schema) ?? avro.Type.forSchema(JSON.parse(schema), { registry: { long: LONG } });
  types.set(schema, type);
  return type;
}

const HEADER = avro.Type.forSchema({ type: 'map', values: 'bytes' });
const BLOCK = avro.Type.forSchema({
  type: 'record',
  name: 'block',
  fields: [
    { name: 'count', type: 'long' },
    { name: 'data', type: 'bytes' },
    { name: 'sync', type: { type: 'fixed', name: 'sync', size: SYNC_BYTES } },
  ],
});

/** An Avro container file. `schema` is JSON text. */
export function writeAvro(schema: string, records: readonly object[], header: Record<string, string>): Buffer {
  const [type, sync] = [typeOf(schema), randomBytes(SYNC_BYTES)];
  const entries = Object.entries({ ...header, 'avro.schema': schema, 'avro.codec': 'deflate' });
  const head = HEADER.toBuffer(Object.fromEntries(entries.map(([name, text]) => [name, Buffer.from(text)])));
  const data = deflateRawSync(Buffer.concat(records.map((record) => type.toBuffer(record))), { level: 1 });
  const blocks = records.length > 0 ? [BLOCK.toBuffer({ count: records.length, data, sync })] : [];
  return Buffer.concat([MAGIC, head, sync, ...blocks]);
}

async function decompress(codec: string, data: Buffer): Promise<Buffer> {
  if (codec === 'null') return data;
  if (codec === 'deflate') return inflateRawSync(data);
  // A snappy block ends in a checksum.
  if (codec === 'snappy') return (await import('snappyjs')).default.uncompress(data.subarray(0, -4));
  if (codec === 'zstandard') return Buffer.from((await import('fzstd')).decompress(data));
  throw new FanoutError('misconfigured', `Another engine wrote a manifest in the ${codec} codec.`, {
    remedy: "Set the table's write.avro.compression-codec to gzip, and rewrite its manifests with that engine.",
  });
}

function* decodeAll<T>(type: avro.Type, bytes: Buffer, start: number): Iterable<T> {
  for (let at = start; at < bytes.length; ) {
    const { value, offset } = type.decode(bytes, at);
    if (offset < 0) throw new Error('An Avro file of the lake is cut short.');
    yield value;
    at = offset;
  }
}

export async function readAvro<T>(file: Buffer): Promise<T[]> {
  const { value: header, offset } = HEADER.decode(file, MAGIC.length);
  const type = typeOf(header['avro.schema'].toString());
  const blocks: T[][] = [];
  for (const { data } of decodeAll<{ data: Buffer }>(BLOCK, file, offset + SYNC_BYTES)) {
    blocks.push([...decodeAll<T>(type, await decompress(String(header['avro.codec'] ?? 'null'), data), 0)]);
  }
  return blocks.flat();
}
