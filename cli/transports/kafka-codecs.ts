import { createRequire } from 'node:module';
import zlib from 'node:zlib';
import kafkajs from 'kafkajs';
import { FanoutError } from '../../shared/errors.js';

/** The Java client frames Snappy in blocks behind this mark. librdkafka sends one bare block. */
const XERIAL_MARK = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

type Codec = (bytes: Buffer) => Uint8Array;

// Each library loads when a topic first needs it.
const require = createRequire(import.meta.url);

function xerialBlocks(bytes: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length; at += 4 + bytes.readUInt32BE(at)) {
    blocks.push(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at)));
  }
  return blocks;
}

function snappy(bytes: Buffer): Uint8Array {
  const uncompress: Codec = require('snappyjs').uncompress;
  const isFramed = bytes.subarray(0, XERIAL_MARK.length).equals(XERIAL_MARK);
  return isFramed ? Buffer.concat(xerialBlocks(bytes).map((block) => uncompress(block))) : uncompress(bytes);
}

function lz4(bytes: Buffer): Uint8Array {
  return require('lz4js').decompress(bytes);
}

/** Node has zstd of its own from 22.15. */
function zstd(bytes: Buffer): Uint8Array {
  return ((zlib as { zstdDecompressSync?: Codec }).zstdDecompressSync ?? require('fzstd').decompress)(bytes);
}

/** By Kafka's number for each. */
const CODECS: readonly Codec[] = [(bytes) => bytes, zlib.gunzipSync, snappy, lz4, zstd];

export function decompress(type: number, bytes: Buffer): Buffer {
  const codec = CODECS[type];
  if (!codec) {
    const remedy = "Set the producer's compression.type to gzip, snappy, lz4 or zstd.";
    throw new FanoutError('misconfigured', `The topic uses compression number ${type}, which is unknown.`, { remedy });
  }
  const { buffer, byteOffset, byteLength } = codec(bytes);
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** kafkajs itself unpacks logs written before Kafka 0.11, and knows only gzip. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  for (const type of [CompressionTypes.Snappy, CompressionTypes.LZ4, CompressionTypes.ZSTD] as const) {
    CompressionCodecs[type] = () => ({ decompress: async (bytes: Buffer) => decompress(type, bytes) });
  }
}
