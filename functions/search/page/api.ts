export interface Hit {
  readonly id: string;
  readonly properties: Readonly<Record<string, unknown>>;
}

export interface Answer {
  readonly notice?: string;
  readonly hits: readonly Hit[];
  readonly nextOffset: number | null;
}

export interface Question {
  readonly text: string;
  readonly table: string;
  readonly tenant: string;
  readonly key: string;
  readonly offset: number;
}

/** A failed search, in words for the person who searched. */
export class SearchError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

const TIMEOUT_MS = 20_000;

export async function ask({ text, table, tenant, key, offset }: Question, signal: AbortSignal): Promise<Answer> {
  const query = new URLSearchParams({
    q: text,
    offset: String(offset),
    ...(table && { table }),
    ...(tenant && { tenant }),
  });
  const response = await fetch(`${location.pathname.replace(/\/page\/?$/, '')}?${query}`, {
    headers: key ? { authorization: `Bearer ${key}` } : {},
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch(() => Promise.reject(new SearchError('The server could not be reached.')));
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  throw new SearchError(body?.error ?? `The server answered HTTP ${response.status}.`, response.status);
}
