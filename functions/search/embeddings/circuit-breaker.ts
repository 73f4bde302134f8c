import { classify, FanoutError } from '../../../shared/errors.js';

const FAILURES_TO_OPEN = 5;
const PAUSE_MS = 5000;

/**
 * Stops calls to a service that keeps failing, or that asked for a pause. After the pause one call goes through, and
 * its success lets the rest follow.
 */
export class CircuitBreaker {
  private failures = 0;
  private pausedUntil = 0;
  private lastError: FanoutError | undefined;

  constructor(private readonly now: () => number = Date.now) {}

  async run<T>(call: () => Promise<T>): Promise<T> {
    const retryAfterMs = this.pausedUntil - this.now();
    if (this.lastError && retryAfterMs > 0) {
      const { kind, message, remedy } = this.lastError;
      throw new FanoutError(kind, `${message} Calls to it are paused.`, { remedy, retryAfterMs });
    }
    const isTrial = this.failures >= FAILURES_TO_OPEN;
    if (isTrial) this.pausedUntil = this.now() + PAUSE_MS;
    try {
      const result = await call();
      this.noteAnswer(isTrial);
      return result;
    } catch (cause) {
      const error = classify(cause);
      if (error.fault === 'record') this.noteAnswer(isTrial);
      else this.noteFailure(error);
      throw error;
    }
  }

  private noteAnswer(isTrial: boolean): void {
    this.failures = 0;
    if (isTrial) this.pausedUntil = 0;
  }

  private noteFailure(error: FanoutError): void {
    this.lastError = error;
    const pauseMs = Math.max(error.retryAfterMs ?? 0, ++this.failures >= FAILURES_TO_OPEN ? PAUSE_MS : 0);
    this.pausedUntil = Math.max(this.pausedUntil, this.now() + pauseMs);
  }
}
