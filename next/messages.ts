/** The body of a request. */
export interface Revalidation {
  readonly paths: readonly string[];
  readonly tags: readonly string[];
}

interface Result {
  readonly ok: boolean;
  readonly error?: string;
}

/** The body of a reply: each path and tag as it was sent, with its result. */
export interface Report {
  readonly paths: readonly (Result & { readonly path: string })[];
  readonly tags: readonly (Result & { readonly tag: string })[];
}

/** Why each path or tag failed. One that is absent succeeded. */
export interface Failures {
  readonly paths: ReadonlyMap<string, string>;
  readonly tags: ReadonlyMap<string, string>;
}

/** Ends a request with an error that is about all of it. */
export class Rejection extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function parseObject(json: string): Readonly<Record<string, unknown>> {
  try {
    return Object(JSON.parse(json));
  } catch {
    return {};
  }
}

export function parseRevalidation(body: Buffer): Revalidation {
  const fields = parseObject(body.toString());
  const { paths = [], tags = [] } = fields;
  if (('paths' in fields || 'tags' in fields) && isTextList(paths) && isTextList(tags)) {
    return { paths: [...new Set(paths)], tags: [...new Set(tags)] };
  }
  throw new Rejection(400, 'The body must be JSON such as {"paths": ["/products/mug"], "tags": ["product:1"]}.');
}

/** Where several name one path or tag, the first gives the reason. */
export function reportOf({ paths, tags }: Revalidation, failures: readonly Failures[]): Report {
  const resultOf = (kind: keyof Failures, name: string): Result => {
    const error = failures.find((some) => some[kind].has(name))?.[kind].get(name);
    return error === undefined ? { ok: true } : { ok: false, error };
  };
  return {
    paths: paths.map((path) => ({ path, ...resultOf('paths', path) })),
    tags: tags.map((tag) => ({ tag, ...resultOf('tags', tag) })),
  };
}

/** The failures in another receiver's report. Undefined when the text is no report, or names none. */
export function parseFailures(json: string, prefix: string): Failures | undefined {
  const failed = (results: unknown, field: 'path' | 'tag'): Map<string, string> =>
    new Map(
      (Array.isArray(results) ? results : [])
        .filter((result) => result?.ok === false)
        .map((result) => [String(result[field]), `${prefix}${result.error}`]),
    );
  const report = parseObject(json);
  const failures = { paths: failed(report.paths, 'path'), tags: failed(report.tags, 'tag') };
  return failures.paths.size + failures.tags.size > 0 ? failures : undefined;
}
