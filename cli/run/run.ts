import type { Context } from '../../shared/context.js';
import { classify, type FanoutError } from '../../shared/errors.js';
import { backoffMs } from '../../shared/retry.js';
import { pause } from './signals.js';
import type { Tally } from './tally.js';

const LONGEST_DELAY_MS = { finite: 3000, endless: 15_000 };
/** A first attempt may have worked for most of its time, so only its end counts against the patience. */
const LONGEST_ATTEMPT_COUNTED_MS = 15_000;

/** What every part of one `fanout run` shares. */
export interface Run {
  readonly context: Context;
  readonly tally: Tally;
  /** Aborted when the run is asked to stop. */
  readonly signal: AbortSignal;
  /** The most records in one call of a handler. */
  readonly batchSize: number | undefined;
  /** How long one fault may last before its part gives up. Undefined in a run without an end, which never does. */
  readonly patienceMs: number | undefined;
}

export interface Persistence {
  /** Names the part in the log, such as `products to search`. */
  readonly part: string;
  /** Whether the work is still wanted. */
  readonly wanted?: () => boolean;
}

/**
 * Tries until it works. A run without an end also waits out a fault of the set-up, which someone may fix meanwhile;
 * a finite one fails on it at once. A long attempt calls `recovered` when it is past the fault, so that the next
 * fault starts with short waits and full patience.
 */
export async function persist<T>(
  { context, signal, patienceMs }: Run,
  { part, wanted }: Persistence,
  attempt: (recovered: () => void) => Promise<T>,
): Promise<T> {
  let failures = 0;
  let failingSince = 0;
  const recovered = (): void => {
    if (failures > 0) context.log.info(`${part}: working again.`);
    failures = 0;
  };
  for (;;) {
    const startedAt = performance.now();
    try {
      const result = await attempt(recovered);
      if (!signal.aborted) recovered();
      return result;
    } catch (cause) {
      const error = classify(cause);
      if (failures++ === 0) failingSince = Math.max(startedAt, performance.now() - LONGEST_ATTEMPT_COUNTED_MS);
      const longestDelayMs = LONGEST_DELAY_MS[patienceMs === undefined ? 'endless' : 'finite'];
      const delayMs = Math.max(error.retryAfterMs ?? 0, backoffMs(failures, undefined, longestDelayMs));
      const failingForMs = performance.now() + delayMs - failingSince;
      const isPatient = patienceMs === undefined || (error.fault === 'transient' && failingForMs <= patienceMs);
      if (!isPatient || signal.aborted || wanted?.() === false) throw error;
      logFault(context, part, error, ` Trying again in ${(delayMs / 1000).toFixed(1)} s.`);
      await pause(delayMs, signal);
      if (signal.aborted) throw error;
    }
  }
}

export function logFault({ log }: Context, part: string, error: FanoutError, next = ''): void {
  const { fault, kind, remedy } = error;
  const message = `${part}: ${error.message.replace(/\.?$/, '.')}${next}`;
  // The advice for a passing fault is the same each time, and would bury the lines that matter.
  if (fault === 'transient') log.warn(message, { kind });
  else log.error(message, { kind, remedy });
}

/** Keeps one part's failure for the summary. The other parts go on. */
export function giveUp({ tally, signal }: Run, part: string, cause: unknown): void {
  if (!signal.aborted) tally.failures.set(part, classify(cause));
}
