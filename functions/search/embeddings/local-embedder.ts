import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { type Config, resolvePath } from '../../../shared/config/config.js';
import { FanoutError } from '../../../shared/errors.js';
import { type Embedder, findModelFiles } from './model.js';

/** all-MiniLM-L6-v2 was trained on no longer text. */
const MOST_TOKENS = 256;

// The two packages are optional, so the little that is used of them is declared here.
interface Session {
  readonly inputNames: readonly string[];
  readonly outputNames: readonly string[];
  run(inputs: Record<string, unknown>): Promise<Record<string, { data: Float32Array; dims: readonly number[] }>>;
}

interface Runtime {
  readonly InferenceSession: { create(path: string): Promise<Session> };
  readonly Tensor: new (type: 'int64', data: BigInt64Array, dims: readonly number[]) => unknown;
}

interface Tokenizers {
  readonly Tokenizer: new (tokenizer: unknown, config: object) => { encode(text: string): { ids: number[] } };
}

/** Looks beside the config first, so that a globally installed command finds a project's packages. */
function requireOptional<Module>(config: Config, name: string): Module {
  try {
    const require = createRequire(import.meta.url);
    return require(require.resolve(name, { paths: [config.directory, import.meta.dirname] }));
  } catch (cause) {
    throw new FanoutError('config', `A local model needs the package ${name}, which could not be loaded.`, {
      remedy: 'Run `npm install onnxruntime-node @huggingface/tokenizers` in the folder of the config.',
      cause,
    });
  }
}

/** The mean of the tokens' vectors, scaled to length 1. */
function pool(states: Float32Array, dimensions: number): Float32Array {
  const sum = new Float32Array(dimensions);
  for (const [at, state] of states.entries()) sum[at % dimensions] = (sum[at % dimensions] ?? 0) + state;
  const length = Math.hypot(...sum);
  return sum.map((value) => value / length);
}

/** A sentence model in ONNX form, run in this process. */
export async function openLocalEmbedder(config: Config, folder: string): Promise<Embedder> {
  process.env.ORT_DISABLE_TELEMETRY ??= '1';
  const files = await findModelFiles(resolvePath(config, folder));
  const { InferenceSession, Tensor } = requireOptional<Runtime>(config, 'onnxruntime-node');
  const { Tokenizer } = requireOptional<Tokenizers>(config, '@huggingface/tokenizers');
  const tokenizer = new Tokenizer(JSON.parse(await readFile(files.tokenizer, 'utf8')), {});
  const session = await InferenceSession.create(files.weights);

  async function embedOne(text: string): Promise<Float32Array> {
    const ids = tokenizer.encode(text).ids.map(BigInt);
    // The closing token stays.
    ids.splice(MOST_TOKENS - 1, Math.max(0, ids.length - MOST_TOKENS));
    const tensorFor = (name: string): unknown => {
      const values = name === 'input_ids' ? ids : ids.map(() => (name === 'attention_mask' ? 1n : 0n));
      return new Tensor('int64', BigInt64Array.from(values), [1, ids.length]);
    };
    const outputs = await session.run(Object.fromEntries(session.inputNames.map((name) => [name, tensorFor(name)])));
    const states = outputs[session.outputNames[0] ?? ''];
    if (!states) throw new FanoutError('misconfigured', `${files.weights} gave no output.`);
    return pool(states.data, states.dims.at(-1) ?? states.data.length);
  }

  return {
    // One text at a time: in a quantised model a text's vector would otherwise depend on its neighbours.
    async embed(texts) {
      const vectors: Float32Array[] = [];
      for (const text of texts) vectors.push(await embedOne(text));
      return vectors;
    },
  };
}
