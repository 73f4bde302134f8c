/**
 * - `transient`: retry and hold the offset.
 * - `record`: this record's fault. Keep it as a dead letter and go on.
 * - `setup`: hold the offset and say what to fix. A wrong API key must not turn a topic into dead letters.
 */
export type Fault = 'transient' | 'record' | 'setup';

const RETRIED = 'It is retried and nothing is lost. If it lasts, check that the service is up and reachable.';
const REPLAY = 'then run `fanout dlq replay`.';

/** The one table that decides what a failure leads to. */
const ERROR_TABLE = {
  unavailable: { fault: 'transient', remedy: RETRIED },
  timeout: { fault: 'transient', remedy: RETRIED },
  throttled: { fault: 'transient', remedy: 'It is retried more slowly. If it lasts, raise the quota of the service.' },
  conflict: { fault: 'transient', remedy: 'Another writer got there first. It is retried and nothing is lost.' },
  unexpected: { fault: 'transient', remedy: 'It is retried and nothing is lost. If it lasts, report it as a bug.' },

  'malformed-record': { fault: 'record', remedy: 'Check what writes to this topic or file; the bytes are kept.' },
  'record-too-large': { fault: 'record', remedy: 'Leave the large column out in the connector (column.exclude.list).' },
  'no-row-key': { fault: 'record', remedy: `Set \`key:\` for the table, or pass --key, ${REPLAY}` },
  'invalid-value': { fault: 'record', remedy: `Correct the row, or the table's \`columns:\`, ${REPLAY}` },
  'unknown-site': { fault: 'record', remedy: `Add the site under \`sites:\` or with \`fanout sites add\`, ${REPLAY}` },
  refused: { fault: 'record', remedy: `Remove the cause, ${REPLAY}` },

  usage: { fault: 'setup', remedy: 'Run the command with --help.' },
  config: { fault: 'setup', remedy: 'Correct the config, then run `fanout check`.' },
  unauthorized: { fault: 'setup', remedy: 'Check the credentials and what they are allowed to do.' },
  'not-found': { fault: 'setup', remedy: 'Check the name and address in the config, or create what is missing.' },
  misconfigured: { fault: 'setup', remedy: 'Run `fanout check` and correct what it reports.' },
  'stored-format': { fault: 'setup', remedy: 'Upgrade cdc-fanout to the release that wrote this data, or restore it.' },
} as const satisfies Record<string, { fault: Fault; remedy: string }>;

export type ErrorKind = keyof typeof ERROR_TABLE;

export const RECORD_ERROR_KINDS = (Object.keys(ERROR_TABLE) as ErrorKind[]).filter(
  (kind) => ERROR_TABLE[kind].fault === 'record',
);

export interface ErrorDetails {
  /** Replaces the table's general advice. */
  readonly remedy?: string;
  readonly cause?: unknown;
  readonly retryAfterMs?: number;
}

/** Messages reach logs, so they name columns and places, never row values or secrets. */
export class FanoutError extends Error {
  override readonly name = 'FanoutError';
  readonly fault: Fault;
  readonly remedy: string;
  readonly retryAfterMs: number | undefined;

  constructor(
    readonly kind: ErrorKind,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, { cause: details.cause });
    this.fault = ERROR_TABLE[kind].fault;
    this.remedy = details.remedy ?? ERROR_TABLE[kind].remedy;
    this.retryAfterMs = details.retryAfterMs;
  }
}

/** What an HTTP status means for a whole call. Only a sink can tell that one record is to blame. */
export function kindOfStatus(status: number): ErrorKind {
  if (status === 401 || status === 403) return 'unauthorized';
  if (status === 404 || status === 410) return 'not-found';
  if (status === 408 || status === 504) return 'timeout';
  if (status === 409 || status === 412) return 'conflict';
  if (status === 429) return 'throttled';
  return status >= 500 ? 'unavailable' : 'misconfigured';
}

const KIND_OF_CODE: readonly (readonly [RegExp, ErrorKind])[] = [
  [/^(ETIMEDOUT|TimeoutError|AbortError|UND_ERR_\w+_TIMEOUT)$/, 'timeout'],
  [/^(ECONN\w+|EPIPE|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN|EMFILE|EBUSY|UND_ERR_\w+)$/, 'unavailable'],
  [/^(EACCES|EPERM|EROFS|CredentialUnavailableError|\w*AuthenticationError|CredentialsProviderError)$/, 'unauthorized'],
  [/^ENOENT$/, 'not-found'],
  [/^(ENOSPC|ENOTDIR|EISDIR|EADDRINUSE|\w*CERT\w*|UNABLE_TO_VERIFY_LEAF_SIGNATURE)$/, 'misconfigured'],
];

interface ForeignError extends Error {
  code?: unknown;
  statusCode?: unknown;
  $metadata?: { httpStatusCode?: unknown };
}

function kindOfForeign(error: ForeignError): ErrorKind | undefined {
  const status = error.statusCode ?? error.$metadata?.httpStatusCode;
  if (typeof status === 'number' && status >= 300) return kindOfStatus(status);
  return KIND_OF_CODE.find(([pattern]) => pattern.test(String(error.code)) || pattern.test(error.name))?.[1];
}

/** Places any failure in the table. What it does not recognise is retried, never made a dead letter. */
export function classify(error: unknown, subject?: string): FanoutError {
  if (error instanceof FanoutError) return error;
  const prefix = subject ? `${subject}: ` : '';
  for (let cause = error, depth = 0; cause instanceof Error && depth < 8; cause = cause.cause, depth++) {
    const kind = cause instanceof FanoutError ? cause.kind : kindOfForeign(cause);
    const message = cause.message || String((cause as ForeignError).code ?? cause.name);
    if (kind) return new FanoutError(kind, prefix + message, { cause: error });
  }
  return new FanoutError('unexpected', prefix + (error instanceof Error ? error.message : String(error)), {
    cause: error,
  });
}

/** Refuses data written by a later release, which this one could damage. */
export function assertKnownFormat(what: string, version: unknown, newest: number): void {
  if (typeof version === 'number' && version <= newest) return;
  throw new FanoutError('stored-format', `${what} has format version ${version}; this release reads up to ${newest}.`);
}
