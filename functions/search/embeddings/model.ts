import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Config, resolvePath } from '../../../shared/config/config.js';
import type { EmbeddingSettings } from '../../../shared/config/sections/search.js';
import { FanoutError } from '../../../shared/errors.js';

/** Turns text into vectors. */
export interface Embedder {
  /** One vector per text, in order. An error of the kind `refused` blames one of the texts, not saying which. */
  embed(texts: readonly string[], timeoutMs: number): Promise<Float32Array[]>;
}

/** Finds the files of a local model. Of several ONNX files it takes `model.onnx`, else the first by name. */
export async function findModelFiles(folder: string): Promise<{ weights: string; tokenizer: string }> {
  const names = (await readdir(folder, { recursive: true }).catch(() => [])).sort();
  const find = (pattern: RegExp): string | undefined => names.find((name) => pattern.test(name));
  const [weights, tokenizer] = [find(/(^|[\\/])model\.onnx$/) ?? find(/\.onnx$/), find(/tokenizer\.json$/)];
  if (weights && tokenizer) return { weights: join(folder, weights), tokenizer: join(folder, tokenizer) };
  throw new FanoutError('config', `${folder} holds no ${weights ? 'tokenizer.json' : '.onnx file'}.`, {
    remedy: 'Point embeddings.folder at an ONNX export of a sentence model, such as all-MiniLM-L6-v2.',
  });
}

/** A name that changes whenever the vectors would. The address is no part of it, so a service may move. */
export async function modelOf(config: Config, settings: EmbeddingSettings): Promise<string> {
  const { folder, vectorizer, options = {}, model = '', dimensions } = settings;
  if (vectorizer) return `${vectorizer} ${JSON.stringify(Object.entries(options).sort())}`;
  if (!folder) return dimensions ? `${model} in ${dimensions} dimensions` : model;
  const hash = createHash('sha256');
  await pipeline(createReadStream((await findModelFiles(resolvePath(config, folder))).weights), hash);
  return `onnx ${hash.digest('hex').slice(0, 16)}`;
}
