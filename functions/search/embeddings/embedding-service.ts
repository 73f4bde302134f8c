import pLimit, { type LimitFunction } from 'p-limit';
import type { EmbeddingSettings } from '../../../shared/config/sections/search.js';
import type { Context } from '../../../shared/context.js';
import { FanoutError } from '../../../shared/errors.js';
import { withRetry } from '../../../shared/retry.js';
import { CircuitBreaker } from './circuit-breaker.js';
import type { Embedder } from './model.js';
import { OpenAiEmbedder } from './openai-embedder.js';
import { cutToBytes, planRequests } from './text.js';

/** OpenAI's limit in tokens. No token is shorter than a byte. */
const BYTES_PER_REQUEST = 300_000;
/** Fits a window of 256 tokens. A text this short is not refused for its length. */
const SHORT_TEXT_BYTES = 250;
const QUERY_TIMEOUT_MS = 5000;
const LONGEST_WAIT_MS = 30_000;

export type Embedded = ReadonlyMap<string, Float32Array | FanoutError>;

/** Calls the model within its limits, and finds the one text that makes it refuse a request. */
export class EmbeddingService {
  private readonly breaker = new CircuitBreaker();
  private readonly limit: LimitFunction;

  constructor(
    private readonly embedder: Embedder,
    private readonly settings: EmbeddingSettings,
  ) {
    this.limit = pLimit(settings.concurrency);
  }

  static open(context: Context, settings: EmbeddingSettings): Promise<EmbeddingService> {
    return context.resource('search/embedding-service', async () => {
      const { url, folder = '' } = settings;
      if (url) return new EmbeddingService(new OpenAiEmbedder({ ...settings, url }), settings);
      const { openLocalEmbedder } = await import('./local-embedder.js');
      return new EmbeddingService(await openLocalEmbedder(context.config, folder), settings);
    });
  }

  /** Hands each request's result to `keep` as it arrives, so that a later failure does not lose it. */
  async embedAll(texts: readonly string[], keep: (embedded: Embedded) => Promise<void>): Promise<void> {
    const failures: unknown[] = [];
    await this.limit.map(planRequests(texts, this.settings.batchSize, BYTES_PER_REQUEST), async (request) => {
      if (failures.length === 0) await this.embedOrSplit(request, keep).catch((error) => failures.push(error));
    });
    if (failures.length > 0) throw failures[0];
  }

  /** A person is waiting, so it is tried once and briefly. */
  async embedQuery(text: string): Promise<Float32Array | undefined> {
    const { maxTextBytes, timeout } = this.settings;
    const timeoutMs = Math.min(timeout, QUERY_TIMEOUT_MS);
    return (await this.breaker.run(() => this.embedder.embed([cutToBytes(text, maxTextBytes)], timeoutMs)))[0];
  }

  private async embedOrSplit(texts: readonly string[], keep: (embedded: Embedded) => Promise<void>): Promise<void> {
    const [first = ''] = texts;
    if (texts.length === 1) return keep(new Map([[first, await this.embedOrShorten(first)]]));
    const vectors = await this.request(texts);
    if (Array.isArray(vectors)) return keep(new Map(vectors.map((vector, at) => [texts[at] ?? '', vector])));
    await this.embedOrSplit(texts.slice(0, texts.length >> 1), keep);
    await this.embedOrSplit(texts.slice(texts.length >> 1), keep);
  }

  private async embedOrShorten(text: string): Promise<Float32Array | FanoutError> {
    const result = await this.request([text]);
    if (Array.isArray(result)) return result[0] as Float32Array;
    const bytes = Buffer.byteLength(text);
    if (bytes > SHORT_TEXT_BYTES) return this.embedOrShorten(cutToBytes(text, bytes >> 1));
    // A wrong model name is refused in the same way, and must not turn every row into a dead letter.
    if (Array.isArray(await this.request(['test']))) return result;
    throw new FanoutError('misconfigured', 'The embedding service refuses every text.', {
      remedy: 'Check embeddings.model and embeddings.dimensions.',
    });
  }

  /** Gives a refusal back, and throws any other failure. */
  private async request(texts: readonly string[]): Promise<Float32Array[] | FanoutError> {
    // A longer wait is left to the consumer, which logs it and can be stopped.
    const retries = (error: FanoutError): boolean =>
      error.fault === 'transient' && (error.retryAfterMs ?? 0) <= LONGEST_WAIT_MS;
    try {
      return await withRetry({ attempts: 3, retries }, () =>
        this.breaker.run(() => this.embedder.embed(texts, this.settings.timeout)),
      );
    } catch (error) {
      if (error instanceof FanoutError && error.fault === 'record') return error;
      throw error;
    }
  }
}
