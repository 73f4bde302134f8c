import { type AnyOrama, create, insert, type Results, remove, search, type Tokenizer } from '@orama/orama';
import { compareValues } from '../../../../shared/values/compare.js';
import type { Filter, IndexHit, IndexObject, IndexQuery, Properties, Scalar } from '../search-index.js';

type Scores = Map<string, number>;

// Orama's own tokenizer drops scripts other than Latin, and matches a term as a prefix. The closing dot makes each
// match a whole word, as in Weaviate.
const WHOLE_WORDS: Tokenizer = {
  language: 'english',
  normalizationCache: new Map(),
  tokenize: (text) => (text.toLowerCase().match(/[\p{L}\p{N}\p{M}]+/gu) ?? []).map((word) => `${word}.`),
};

const HOLDS = {
  '=': (order: number) => order === 0,
  '<': (order: number) => order < 0,
  '<=': (order: number) => order <= 0,
  '>': (order: number) => order > 0,
  '>=': (order: number) => order >= 0,
};

function itemsOf(properties: Properties, name: string): readonly Scalar[] {
  return Object.hasOwn(properties, name) ? [properties[name] ?? []].flat() : [];
}

function passes(properties: Properties, filter: Filter): boolean {
  const { property, operator, value } = filter;
  if (operator === '!=') return !passes(properties, { ...filter, operator: '=' });
  // A date's closing Z would sort after further digits.
  const comparable = (item: Scalar): Scalar => (property.type === 'date' ? String(item).slice(0, -1) : item);
  const holds = (item: Scalar): boolean => HOLDS[operator](compareValues(comparable(item), comparable(value)));
  return itemsOf(properties, property.name).some(holds);
}

/** Weaviate's relative score fusion: each list is scaled from 0 to 1, then weighted and added. */
function fuse(lists: readonly (readonly [Scores, weight: number])[]): Scores {
  const fused: Scores = new Map();
  for (const [scores, weight] of lists) {
    if (weight === 0) continue;
    const lowest = [...scores.values()].reduce((a, b) => Math.min(a, b), Infinity);
    const span = [...scores.values()].reduce((a, b) => Math.max(a, b), -Infinity) - lowest;
    for (const [id, score] of scores)
      fused.set(id, (fused.get(id) ?? 0) + weight * (span ? (score - lowest) / span : 1));
  }
  return fused;
}

/** One tenant's objects in memory: BM25 over some properties, and cosine similarity. */
export class Ranking {
  private readonly properties = new Map<string, Properties>();
  private readonly words: AnyOrama;
  private vectors: AnyOrama | undefined;

  constructor(private readonly within: readonly string[]) {
    const schema = Object.fromEntries(within.map((_, at) => [`text${at}`, 'string' as const]));
    this.words = create({ schema, sort: { enabled: false }, components: { tokenizer: WHOLE_WORDS } });
  }

  /** Undefined removes the object. */
  set(id: string, object: IndexObject | undefined): void {
    if (this.properties.delete(id)) {
      remove(this.words, id);
      if (this.vectors) remove(this.vectors, id);
    }
    if (!object) return;
    this.properties.set(id, object.properties);
    const texts = this.within.map((name, at) => [`text${at}`, itemsOf(object.properties, name).join(' ')]);
    insert(this.words, { id, ...Object.fromEntries(texts) });
    if (!object.vector) return;
    this.vectors ??= create({ schema: { vector: `vector[${object.vector.length}]` as const } });
    insert(this.vectors, { id, vector: Array.from(object.vector) });
  }

  search(query: IndexQuery): IndexHit[] {
    const { sort, offset, limit, returns } = query;
    const hits = [...this.score(query)].map(([id, score]) => ({
      id,
      score,
      properties: this.properties.get(id) ?? {},
    }));
    const bySort = (a: IndexHit, b: IndexHit): number => {
      if (!sort) return b.score - a.score;
      const order = compareValues(a.properties[sort.property] ?? null, b.properties[sort.property] ?? null);
      return sort.descending ? -order : order;
    };
    hits.sort((a, b) => bySort(a, b) || compareValues(a.id, b.id));
    return hits.slice(offset, offset + limit).map((hit) => ({
      ...hit,
      properties: Object.fromEntries(Object.entries(hit.properties).filter(([name]) => returns.includes(name))),
    }));
  }

  private score({ text, meaning, filters }: IndexQuery): Scores {
    const allowed = (id: string): boolean => filters.every((filter) => passes(this.properties.get(id) ?? {}, filter));
    if (text === '') return new Map([...this.properties.keys()].filter(allowed).map((id) => [id, 0]));
    const limit = this.properties.size;
    const scoresOf = (results: unknown): Scores =>
      new Map((results as Results<unknown>).hits.flatMap(({ id, score }) => (allowed(id) ? [[id, score]] : [])));
    const hasWords = this.within.length > 0 && WHOLE_WORDS.tokenize(text).length > 0;
    const byWords: Scores = hasWords ? scoresOf(search(this.words, { term: text, limit })) : new Map();
    if (!meaning?.vector || !this.vectors) return byWords;
    const vector = { property: 'vector', value: meaning.vector };
    const byMeaning = search(this.vectors, { mode: 'vector', vector, similarity: -1, limit, includeVectors: true });
    return fuse([
      [byWords, 1 - meaning.alpha],
      [scoresOf(byMeaning), meaning.alpha],
    ]);
  }
}
