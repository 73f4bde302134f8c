import { classify, type FanoutError } from '../../../shared/errors.js';
import type { Entry } from './outbox.js';

const FAILURES_UNTIL_DOWN = 3;
// Halving a large group down to its faulty items fails many times in a row at a site that is up.
const FAILURES_UNTIL_DOWN_AGAIN = 24;

export interface Destination {
  /** Splits entries into the groups that fit one request. */
  group(entries: readonly Entry[]): Entry[][];
  /**
   * Resolves with the entries that the other side reported as failed, and throws when it did not say.
   * `probing` is true while it may be down, so that a short deadline is enough.
   */
  send(group: readonly Entry[], probing: boolean): Promise<{ failed: readonly Entry[]; error?: FanoutError }>;
}

function isUnreachable(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code = '' } = error as NodeJS.ErrnoException;
  return (
    /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|UND_ERR_CONNECT_TIMEOUT)$/.test(code) || isUnreachable(error.cause)
  );
}

/** No single item causes these, so trying smaller requests would only add load. */
function concernsEveryItem(error: FanoutError): boolean {
  return error.kind === 'throttled' || error.retryAfterMs !== undefined || isUnreachable(error);
}

/**
 * One try at delivering entries to one destination. When a request fails as a whole, a single item is sent to learn
 * whether the destination is up; if so, the request is halved until the items at fault stand alone.
 */
export class Attempt {
  readonly delivered = new Set<Entry>();
  /** The entries that failed on their own. */
  readonly blamed = new Set<Entry>();
  /** The last failure, if anything was not delivered. */
  error: FanoutError | undefined;
  /** The destination takes nothing at present. */
  isDown = false;
  private hasAnswered = false;

  constructor(
    private readonly destination: Destination,
    private readonly signal: AbortSignal,
  ) {}

  async run(entries: readonly Entry[]): Promise<this> {
    const suspects = entries.filter(({ attempts }) => attempts > 0).sort((a, b) => a.attempts - b.attempts);
    if (!(await this.sendAll(entries.filter(({ attempts }) => attempts === 0)))) this.isDown = true;
    // That entries fail which have failed before says nothing about the destination.
    if (!this.isDown) await this.sendAll(suspects);
    if (this.delivered.size === entries.length) this.error = undefined;
    return this;
  }

  /** False when it gave up with entries left to try. */
  private async sendAll(entries: readonly Entry[]): Promise<boolean> {
    const groups = this.destination.group(entries);
    let failures = 0;
    for (let group = groups.shift(); group; group = groups.shift()) {
      if (this.isDown || failures >= (this.hasAnswered ? FAILURES_UNTIL_DOWN_AGAIN : FAILURES_UNTIL_DOWN)) return false;
      const isAnswered = await this.send(group, failures > 0 && !this.hasAnswered);
      failures = isAnswered ? 0 : failures + 1;
      if (isAnswered || this.isDown) continue;
      const cut = this.hasAnswered ? Math.ceil(group.length / 2) : 1;
      if (group.length > 1) groups.unshift(group.slice(0, cut), group.slice(cut));
      else for (const entry of group) this.blamed.add(entry);
    }
    return true;
  }

  private async send(group: readonly Entry[], probing: boolean): Promise<boolean> {
    try {
      const { failed, error } = await this.destination.send(group, probing);
      for (const entry of failed) this.blamed.add(entry);
      for (const entry of group) if (!this.blamed.has(entry)) this.delivered.add(entry);
      this.error = error ?? this.error;
      this.hasAnswered = true;
      return true;
    } catch (cause) {
      this.error = classify(cause);
      this.isDown = this.signal.aborted || concernsEveryItem(this.error);
      return false;
    }
  }
}
