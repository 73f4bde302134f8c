import type { HookSettings } from '../../shared/config/sections/builds.js';
import { type ChangedRows, joinChangedRows } from './changed-rows.js';

const HOUR_MS = 3_600_000;

export type Timing = Pick<HookSettings, 'quiet' | 'maxWait' | 'maxPerHour'>;

/** A build that is owed. All times are milliseconds since 1970. */
interface Owed {
  readonly rows: ChangedRows;
  readonly firstChangeAt: number;
  readonly lastChangeAt: number;
}

export interface Lease {
  readonly id: string;
  readonly from: number;
  readonly until: number;
}

/** All that the instances share about one hook. */
export interface Debounce {
  readonly waiting?: Owed;
  /** The request that an instance is making. It is owed again once the lease runs out. */
  readonly sending?: { readonly owed: Owed; readonly lease: Lease };
  /** When each request of the last hour was made that may have started a build. */
  readonly triggeredAt: readonly number[];
  /** Failures in a row. */
  readonly failures: number;
  readonly retryAt: number;
}

export const IDLE: Debounce = { triggeredAt: [], failures: 0, retryAt: 0 };

function join(earlier: Owed | undefined, later: Owed | undefined): Owed | undefined {
  if (!earlier || !later) return earlier ?? later;
  return {
    rows: joinChangedRows(earlier.rows, later.rows),
    firstChangeAt: Math.min(earlier.firstChangeAt, later.firstChangeAt),
    lastChangeAt: Math.max(earlier.lastChangeAt, later.lastChangeAt),
  };
}

export function owedOf(state: Debounce): Owed | undefined {
  return join(state.sending?.owed, state.waiting);
}

/** Changes never join a request under way, since its build may have read the data already. */
export function withChanges(state: Debounce, rows: ChangedRows, now: number): Debounce {
  return { ...state, waiting: join(state.waiting, { rows, firstChangeAt: now, lastChangeAt: now }) };
}

/** When the hourly cap allows the next request. */
export function capLiftsAt({ triggeredAt }: Debounce, { maxPerHour }: Timing): number {
  const oldest = triggeredAt.at(-maxPerHour);
  return oldest === undefined ? 0 : oldest + HOUR_MS;
}

/** When the next request may be made. Infinity while nothing is owed. */
export function dueAt(state: Debounce, timing: Timing): number {
  const owed = owedOf(state);
  if (!owed) return Number.POSITIVE_INFINITY;
  const settledAt = Math.min(owed.lastChangeAt + timing.quiet, owed.firstChangeAt + timing.maxWait);
  return Math.max(settledAt, state.retryAt, state.sending?.lease.until ?? 0, capLiftsAt(state, timing));
}

/** Hands all that is owed to the lease's holder. The request counts from here on, in case the holder dies. */
export function withLease(state: Debounce, lease: Lease): Debounce {
  const owed = owedOf(state);
  if (!owed) return state;
  const triggeredAt = [...state.triggeredAt.filter((time) => time > lease.from - HOUR_MS), lease.from];
  return { ...state, waiting: undefined, sending: { owed, lease }, triggeredAt };
}

export function afterSuccess(state: Debounce, lease: Lease): Debounce {
  return state.sending?.lease.id === lease.id ? { ...state, sending: undefined, failures: 0, retryAt: 0 } : state;
}

export function afterFailure(state: Debounce, lease: Lease, retryAt: number, mayHaveBuilt: boolean): Debounce {
  if (state.sending?.lease.id !== lease.id) return state;
  const triggeredAt = mayHaveBuilt ? state.triggeredAt : state.triggeredAt.slice(0, -1);
  return { waiting: owedOf(state), triggeredAt, failures: state.failures + 1, retryAt };
}
