import { setTimeout as sleep } from 'node:timers/promises';
import { classify, type FanoutError } from './errors.js';

export interface RetryPolicy {
  /** Counts the first try. `Infinity` never gives up. */
  readonly attempts: number;
  readonly firstDelayMs?: number;
  readonly longestDelayMs?: number;
  /** By default only transient failures are tried again. */
  readonly retries?: (error: FanoutError) => boolean;
  readonly onRetry?: (error: FanoutError, delayMs: number) => void;
  /** Ends the wait, and the last failure is thrown. */
  readonly signal?: AbortSignal;
}

/** The wait after so many failures in a row: doubling, with jitter so that instances do not return together. */
export function backoffMs(failures: number, firstDelayMs = 200, longestDelayMs = 30_000): number {
  return Math.min(longestDelayMs, firstDelayMs * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}

export async function withRetry<T>(policy: RetryPolicy, attempt: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (cause) {
      const error = classify(cause);
      const retries = policy.retries?.(error) ?? error.fault === 'transient';
      if (!retries || tries >= policy.attempts || policy.signal?.aborted) throw error;
      const delayMs = Math.max(error.retryAfterMs ?? 0, backoffMs(tries, policy.firstDelayMs, policy.longestDelayMs));
      policy.onRetry?.(error, delayMs);
      await sleep(delayMs, undefined, { signal: policy.signal }).catch(() => Promise.reject(error));
    }
  }
}
