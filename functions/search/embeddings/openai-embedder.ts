import type { EmbeddingSettings } from '../../../shared/config/sections/search.js';
import { FanoutError } from '../../../shared/errors.js';
import { errorOfReply, type HttpReply, send } from '../../../shared/http.js';
import { vectorFromBytes } from '../indexes/vector-bytes.js';
import type { Embedder } from './model.js';

const SUBJECT = 'The embedding service';
const AZURE_HOST = /\.(openai|cognitiveservices|services\.ai)\.azure\.(com|us|cn)$/;
const AZURE_API_VERSION = '2024-10-21';
const AZURE_SCOPE = 'https://cognitiveservices.azure.com/.default';

type Settings = EmbeddingSettings & { readonly url: string };

function isAzure({ url, apiVersion }: Settings): boolean {
  const { hostname, searchParams } = new URL(url);
  return apiVersion !== undefined || AZURE_HOST.test(hostname) || searchParams.has('api-version');
}

/** Takes a base address, an Azure resource or deployment, or the whole address of the route. */
export function embeddingsUrl(settings: Settings): URL {
  const url = new URL(settings.url);
  let path = url.pathname.replace(/(\/embeddings)?\/*$/, '');
  if (isAzure(settings) && !path.endsWith('/v1')) {
    if (!path.includes('/deployments/')) {
      path = `${path.replace(/\/openai$/, '')}/openai/deployments/${encodeURIComponent(settings.model ?? '')}`;
    }
    url.searchParams.set(
      'api-version',
      settings.apiVersion ?? url.searchParams.get('api-version') ?? AZURE_API_VERSION,
    );
  }
  url.pathname = `${path}/embeddings`;
  return url;
}

function failureOf(reply: HttpReply): FanoutError {
  if (reply.text.includes('insufficient_quota')) {
    return new FanoutError('misconfigured', `${SUBJECT} has no credit left.`, { remedy: "Raise the account's quota." });
  }
  // Some local servers answer 500 to text that is too long.
  const blamesText = [400, 413, 422].includes(reply.status) || /too (large|long)|context length/i.test(reply.text);
  if (blamesText && reply.status !== 429)
    return new FanoutError('refused', `${SUBJECT} refused the text (HTTP ${reply.status}).`);
  return errorOfReply(SUBJECT, reply, reply.status === 404 ? 'Check embeddings.url and embeddings.model.' : undefined);
}

function vectorsOf(text: string, count: number): Float32Array[] | undefined {
  try {
    const { data } = JSON.parse(text) as { data: { index?: number; embedding: number[] | string }[] };
    const byIndex = new Map(data.map(({ index, embedding }, at) => [index ?? at, embedding]));
    const vectors = Array.from({ length: count }, (_, at) => {
      const embedding = byIndex.get(at) ?? [];
      return typeof embedding === 'string'
        ? vectorFromBytes(Buffer.from(embedding, 'base64'))
        : new Float32Array(embedding);
    });
    const isSound = (vector: Float32Array): boolean =>
      vector.length > 0 && vector.length === vectors[0]?.length && vector.every(Number.isFinite);
    return data.length === count && vectors.every(isSound) ? vectors : undefined;
  } catch {
    return undefined;
  }
}

/** OpenAI, Azure OpenAI, and every server that copies their embeddings route. */
export class OpenAiEmbedder implements Embedder {
  private token: { token: string; expiresOnTimestamp: number } | null = null;

  constructor(private readonly settings: Settings) {}

  async embed(texts: readonly string[], timeoutMs: number): Promise<Float32Array[]> {
    const { model, dimensions } = this.settings;
    const reply = await send(embeddingsUrl(this.settings), {
      subject: SUBJECT,
      timeoutMs,
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(await this.credentials(timeoutMs)) },
      body: JSON.stringify({ model, input: texts, dimensions }),
    });
    if (!reply.ok) throw failureOf(reply);
    const vectors = vectorsOf(reply.text, texts.length);
    if (vectors) return vectors;
    throw new FanoutError('unavailable', `${SUBJECT} did not answer with one vector for each text.`, {
      remedy: 'It is retried. If it lasts, check that embeddings.url names an OpenAI-compatible API.',
    });
  }

  private async credentials(timeoutMs: number): Promise<Record<string, string>> {
    const { apiKey } = this.settings;
    if (!isAzure(this.settings)) return apiKey ? { authorization: `Bearer ${apiKey}` } : {};
    if (apiKey) return { 'api-key': apiKey };
    if (!this.token || this.token.expiresOnTimestamp < Date.now() + 2 * timeoutMs) {
      const credential = await (await import('../../../shared/stores/azure-account.js')).azureCredential();
      this.token = await credential.getToken(AZURE_SCOPE, { abortSignal: AbortSignal.timeout(timeoutMs) });
    }
    return { authorization: `Bearer ${this.token?.token}` };
  }
}
