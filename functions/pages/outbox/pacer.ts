import { setTimeout as sleep } from 'node:timers/promises';

/** When the next use may start, after one that costs `costMs`. Idle time is saved up to `burstMs`. */
export function afterUse(nextAt: number, costMs: number, burstMs = 0): number {
  return Math.max(nextAt, Date.now() - burstMs) + costMs;
}

/** Spaces the requests of one round. It starts from the shared pace, which `nextAt` then replaces. */
export class Pacer {
  constructor(
    public nextAt: number,
    readonly signal: AbortSignal,
  ) {}

  async wait(costMs: number, burstMs = 0): Promise<void> {
    this.signal.throwIfAborted();
    while (this.nextAt > Date.now()) await sleep(this.nextAt - Date.now(), undefined, { signal: this.signal });
    this.nextAt = afterUse(this.nextAt, costMs, burstMs);
  }
}
