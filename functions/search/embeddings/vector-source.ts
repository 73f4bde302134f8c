import { createHash } from 'node:crypto';
import type { EmbeddingSettings } from '../../../shared/config/sections/search.js';
import type { Context } from '../../../shared/context.js';
import { classify, type FanoutError } from '../../../shared/errors.js';
import { openCache } from './caches/open-cache.js';
import type { VectorCache } from './caches/vector-cache.js';
import { type Embedded, EmbeddingService } from './embedding-service.js';
import { countEmbeddings } from './figures.js';

/** The format's version is part of the key, so that no release reads another's entries. */
const KEY_PREFIX = 'fanout:vector:1:';

/** Finds vectors for some of these texts elsewhere, such as in the objects that are about to be replaced. */
export type Salvage = (texts: ReadonlySet<string>) => Promise<ReadonlyMap<string, Float32Array>>;

/** Gets each text's vector from the cheapest place: the cache, then the index, and only then the model. */
export class VectorSource {
  constructor(
    private readonly context: Context,
    private readonly table: string,
    private readonly settings: EmbeddingSettings,
    private readonly model: string,
  ) {}

  /** `texts` has one entry per object, so that equal texts count as embeddings saved. */
  async vectorsFor(texts: readonly string[], salvage: Salvage): Promise<Embedded> {
    const distinct = [...new Set(texts)];
    const found = new Map<string, Float32Array | FanoutError>();
    const cached = await this.useCache((cache) => cache.get(distinct.map((text) => this.keyOf(text))));
    for (const [at, text] of distinct.entries()) if (cached?.[at]) found.set(text, cached[at]);
    const keep = async (embedded: Embedded): Promise<void> => {
      const entries = new Map<string, Float32Array>();
      for (const [text, result] of embedded) {
        found.set(text, result);
        if (result instanceof Float32Array) entries.set(this.keyOf(text), result);
      }
      if (entries.size > 0) await this.useCache((cache) => cache.set(entries));
    };
    const lacking = (): string[] => distinct.filter((text) => !found.has(text));

    if (found.size < distinct.length) await keep(await salvage(new Set(lacking())));
    const toEmbed = lacking();
    if (toEmbed.length > 0) await (await EmbeddingService.open(this.context, this.settings)).embedAll(toEmbed, keep);
    await countEmbeddings(this.context, this.table, { computed: toEmbed.length, saved: texts.length - toEmbed.length });
    return found;
  }

  private keyOf(text: string): string {
    return KEY_PREFIX + createHash('sha256').update(`${this.model}\n${text}`).digest('base64url');
  }

  /** A cache that is down costs embeddings, and must not stop the index. */
  private async useCache<T>(use: (cache: VectorCache) => Promise<T>): Promise<T | undefined> {
    try {
      return await use(await openCache(this.context, this.settings.cache));
    } catch (cause) {
      const { message, fault } = classify(cause);
      if (fault === 'setup' || this.settings.cache === 'state') throw cause;
      this.context.log.warn(`Going on without the embedding cache. ${message}`, { table: this.table });
      return undefined;
    }
  }
}
