import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../../../shared/context.js';
import { classify, FanoutError } from '../../../shared/errors.js';
import { backoffMs } from '../../../shared/retry.js';
import { redact } from '../../../shared/secrets.js';
import type { StateStore } from '../../../shared/stores/state-store.js';
import type { Site, Sites } from '../sites.js';
import { Outbox } from './outbox.js';
import { endOfBackoff, type Round, type RoundResult, type Stage } from './stage.js';
import { type Pace, Turns } from './turns.js';

const NEVER = Number.POSITIVE_INFINITY;
const ANY_STEP = Number.NEGATIVE_INFINITY;
const LEASE_POLL_MS = 200;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 10_000;
const LONGEST_NAP_MS = 60_000;
const LONGEST_RETRY_AFTER_MS = 3_600_000;
const DRAINING_RETRY_MS = 1000;
const WARN_AGAIN_MS = 60_000;
// A finite run sits out a Retry-After of up to this many times its patience.
const PATIENCE_WITH_RETRY_AFTER = 2;

export interface CourierOptions {
  readonly context: Context;
  readonly store: StateStore;
  readonly sites: Sites;
  readonly signal: AbortSignal;
  readonly afterDelivery?: (site: Site) => void;
}

function paceAfter(before: Pace, { pace: changes, hasDelivered, isDown, error }: RoundResult): Pace {
  const pace = { ...before, ...changes };
  const now = Date.now();
  const failures = isDown ? pace.failures + 1 : 0;
  const retryAfterMs = Math.min(error?.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS);
  return {
    ...pace,
    failures,
    nextRequestAt: retryAfterMs > 0 ? Math.max(pace.nextRequestAt, now + retryAfterMs) : pace.nextRequestAt,
    pausedUntil: isDown ? now + backoffMs(failures, FIRST_PAUSE_MS, LONGEST_PAUSE_MS) : 0,
    deliveredAt: hasDelivered ? now : pace.deliveredAt,
    error: error && { kind: error.kind, message: redact(error.message), remedy: error.remedy },
  };
}

/** Sends one stage of one site's outbox in rounds, for as long as anything waits. It holds up no other courier. */
export class Courier {
  private readonly outbox: Outbox;
  private readonly turns: Turns;
  private readonly waiters = new Map<() => void, number>();
  private loop: Promise<void> | undefined;
  private nap = new AbortController();
  private nextAt = NEVER;
  private lastRoundAt = 0;
  /** Zero after a round that delivered anything. */
  private lastRoundMs = 0;
  private isDraining = false;
  private warnedAt = 0;
  /** Why the last step could not use the state store. */
  private breakdown: FanoutError | undefined;

  constructor(
    private readonly siteName: string,
    private readonly stage: Stage,
    private readonly options: CourierOptions,
  ) {
    this.outbox = new Outbox(options.store, siteName);
    this.turns = new Turns(options.store, siteName, stage.name);
  }

  wake(): void {
    this.nap.abort();
    if (!this.options.signal.aborted) this.loop ??= this.run();
  }

  /** Wakes the courier, and resolves once it has nothing to send within `horizonMs`. */
  flush(horizonMs: number): Promise<void> {
    if (this.options.signal.aborted) return Promise.resolve();
    const flushed = new Promise<void>((resolve) => this.waiters.set(resolve, horizonMs));
    this.wake();
    return flushed;
  }

  /** Sends until nothing waits. Throws the last failure when nothing gets through for `patienceMs`. */
  async drain(patienceMs: number, signal: AbortSignal): Promise<void> {
    const startedAt = Date.now();
    this.isDraining = true;
    try {
      for (;;) {
        await this.flush(ANY_STEP);
        const waitMs = this.nextAt - Date.now();
        if (waitMs === NEVER) return;
        const { error: lastError, deliveredAt } = await this.turns.read();
        const error = this.breakdown ?? lastError;
        // Another round is expected to take as long as the last, which matters where requests time out.
        const isStuck = this.lastRoundAt + this.lastRoundMs - Math.max(startedAt, deliveredAt) >= patienceMs;
        if (error && (isStuck || waitMs > Math.max(DRAINING_RETRY_MS, patienceMs * PATIENCE_WITH_RETRY_AFTER))) {
          throw new FanoutError(error.kind, error.message, { remedy: error.remedy });
        }
        await sleep(Math.max(0, waitMs), undefined, { signal });
      }
    } finally {
      this.isDraining = false;
    }
  }

  /** Call it after the signal has fired. */
  async stopped(): Promise<void> {
    this.nap.abort();
    await this.loop;
  }

  private async run(): Promise<void> {
    do {
      this.nap = new AbortController();
      this.nextAt = await this.step().catch((cause: unknown) => this.noteBreakdown(cause));
      // Something was queued meanwhile, which the step may have missed.
      if (this.nap.signal.aborted) continue;
      const waitMs = this.nextAt - Date.now();
      this.release(waitMs);
      if (waitMs === NEVER) break;
      const options = { signal: this.nap.signal, ref: this.isDraining };
      if (waitMs > 0) await sleep(Math.min(waitMs, LONGEST_NAP_MS), undefined, options).catch(() => {});
    } while (!this.options.signal.aborted);
    this.release(NEVER);
    this.loop = undefined;
  }

  private release(waitMs: number): void {
    for (const [resolve, horizonMs] of this.waiters) {
      if (waitMs > horizonMs && this.waiters.delete(resolve)) resolve();
    }
  }

  /** Sends one round if it is due, and gives the time to look again. */
  private async step(): Promise<number> {
    const { context, sites, signal } = this.options;
    const [site, pace] = await Promise.all([sites.get(this.siteName), this.turns.read()]);
    if (!site) return NEVER;
    const retryAt = this.isDraining ? this.lastRoundAt + DRAINING_RETRY_MS : undefined;
    const round: Round = { context, site, outbox: this.outbox, pace, retryAt, signal };
    const dueAt = Math.max(await this.stage.dueAt(round), pace.nextRequestAt, endOfBackoff(round, pace.pausedUntil));
    const nextAt = dueAt > Date.now() ? dueAt : await this.sendInTurn(round);
    this.breakdown = undefined;
    return nextAt;
  }

  private async sendInTurn(round: Round): Promise<number> {
    const hadTurn = await this.turns.take(round.pace, async () => {
      const startedAt = Date.now();
      const result = await this.stage.send(round);
      this.lastRoundAt = Date.now();
      this.lastRoundMs = result.hasDelivered ? 0 : this.lastRoundAt - startedAt;
      if (round.signal.aborted) return { ...round.pace, ...result.pace };
      if (result.hasDelivered) this.options.afterDelivery?.(round.site);
      const pace = paceAfter(round.pace, result);
      if (pace.error) this.warn(pace.error, round.pace.error);
      return pace;
    });
    return Date.now() + (hadTurn ? 0 : LEASE_POLL_MS);
  }

  private noteBreakdown(cause: unknown): number {
    const error = classify(cause, `The outbox of site ${this.siteName}`);
    this.warn(error, this.breakdown);
    this.breakdown = error;
    this.lastRoundAt = Date.now();
    return Date.now() + FIRST_PAUSE_MS;
  }

  /** A failure that lasts is logged again each minute, since no function fails on it and an alert needs the lines. */
  private warn({ kind, message, remedy }: NonNullable<Pace['error']>, previous: Pace['error']): void {
    if (message === previous?.message && Date.now() - this.warnedAt < WARN_AGAIN_MS) return;
    this.warnedAt = Date.now();
    this.options.context.log.warn(message, { site: this.siteName, kind, remedy });
  }
}
