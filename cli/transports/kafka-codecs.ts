import zlib from 'node:zlib';
import kafkajs from 'kafkajs';
import { lazy } from '../../shared/lazy.js';

/** The Java client frames Snappy in blocks behind this mark. librdkafka sends one bare block. */
const XERIAL_MARK = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

type Decompress = (bytes: Buffer) => Uint8Array;

function xerialBlocks(bytes: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length; at += 4 + bytes.readUInt32BE(at)) {
    blocks.push(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at)));
  }
  return blocks;
}

async function loadSnappy(): Promise<Decompress> {
  const { uncompress } = (await import('snappyjs')).default;
  return (bytes) =>
    bytes.subarray(0, XERIAL_MARK.length).equals(XERIAL_MARK)
      ? Buffer.concat(xerialBlocks(bytes).map((block) => uncompress(block)))
      : uncompress(bytes);
}

async function loadLz4(): Promise<Decompress> {
  const { decompress } = (await import('lz4js')).default;
  return (bytes) => decompress(bytes);
}

/** Node has zstd of its own from 22.15. */
async function loadZstd(): Promise<Decompress> {
  return (zlib as { zstdDecompressSync?: Decompress }).zstdDecompressSync ?? (await import('fzstd')).decompress;
}

/** kafkajs knows only gzip. Each other codec loads when a topic first needs it, and only decompresses. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  const loaders = [
    [CompressionTypes.Snappy, lazy(loadSnappy)],
    [CompressionTypes.LZ4, lazy(loadLz4)],
    [CompressionTypes.ZSTD, lazy(loadZstd)],
  ] as const;
  for (const [type, load] of loaders) {
    CompressionCodecs[type] = () => ({
      async decompress(bytes: Buffer): Promise<Buffer> {
        const { buffer, byteOffset, byteLength } = (await load())(bytes);
        return Buffer.from(buffer, byteOffset, byteLength);
      },
    });
  }
}
