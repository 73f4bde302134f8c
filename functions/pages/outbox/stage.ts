import type { Context } from '../../../shared/context.js';
import type { FanoutError } from '../../../shared/errors.js';
import type { Site } from '../sites.js';
import type { Outbox } from './outbox.js';
import type { Pace, StageName } from './turns.js';

export interface Round {
  readonly context: Context;
  readonly site: Site;
  readonly outbox: Outbox;
  readonly pace: Pace;
  /** A finite run is ending: nothing waits to be gathered, and back-offs end at `retryAt`. */
  readonly retryAt: number | undefined;
  /** Fires when the process is closing. */
  readonly signal: AbortSignal;
}

export interface RoundResult {
  readonly pace: Partial<Pace>;
  readonly hasDelivered: boolean;
  readonly isDown: boolean;
  readonly error: FanoutError | undefined;
}

/** One step on a page's way: revalidation, then the purge. Each has its own lanes, lease and pace. */
export interface Stage {
  readonly name: StageName;
  /** When there is something to send. Infinity when nothing waits. */
  dueAt(round: Round): Promise<number>;
  /** Sends what is due, and settles it in the outbox. */
  send(round: Round): Promise<RoundResult>;
}

/** When a back-off that lasts until `time` really ends. */
export function endOfBackoff({ retryAt }: Round, time: number): number {
  return retryAt === undefined || time === Number.POSITIVE_INFINITY ? time : Math.min(time, retryAt);
}

/** The `notBefore` up to which entries are sent in this round. */
export function dueTime({ retryAt }: Round): number {
  return retryAt !== undefined && retryAt <= Date.now() ? Number.POSITIVE_INFINITY : Date.now();
}
