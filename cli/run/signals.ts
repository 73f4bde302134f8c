import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../shared/log.js';
import { EXIT } from '../exit-status.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** npm passes on the Ctrl-C that the terminal has already sent to the whole process group. */
const ECHO_MS = 500;

/** Runs work that the first SIGINT or SIGTERM asks to stop. A second ends the process at once, which is also safe. */
export async function untilSignal<T>(log: Logger, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let askedAt: number | undefined;
  const stop = (): void => {
    if (askedAt === undefined) log.info('Stopping when the work in hand is done. Signal again to stop at once.');
    askedAt ??= performance.now();
    if (performance.now() - askedAt > ECHO_MS) process.exit(EXIT.failed);
    controller.abort();
  };
  for (const name of SIGNALS) process.on(name, stop);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, stop);
  }
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** Waits that long, or until the signal. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => {});
}
