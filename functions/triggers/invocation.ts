import { AsyncLocalStorage } from 'node:async_hooks';
import type { InvocationContext } from '@azure/functions';
import { classify } from '../../shared/errors.js';
import { createLogger, formatJsonLine, type Logger } from '../../shared/log.js';
import { redact } from '../../shared/secrets.js';

// Timers and sockets that one invocation opens outlive it, and the library objects to logs on a finished context.
const invocations = new AsyncLocalStorage<{ running: InvocationContext | undefined }>();

/** JSON lines, sent to the invocation that wrote them. Outside one they go to the console, which the host collects. */
export const hostLogger: Logger = createLogger((entry) => {
  (invocations.getStore()?.running ?? console)[entry.level](formatJsonLine(entry));
});

/** The host logs what is thrown, so this has the remedy in its message, and no secret or cause. */
export function errorForHost(cause: unknown): Error {
  const { message, remedy } = classify(cause);
  const error = new Error(redact(`${message}\n${remedy}`));
  const frames = cause instanceof Error ? cause.stack?.match(/^ +at .*$/gm) : undefined;
  if (frames) error.stack = [`Error: ${error.message}`, ...frames.map(redact)].join('\n');
  return error;
}

export async function invoke<T>(invocation: InvocationContext, work: () => Promise<T>): Promise<T> {
  const slot: { running: InvocationContext | undefined } = { running: invocation };
  try {
    return await invocations.run(slot, work);
  } catch (cause) {
    throw errorForHost(cause);
  } finally {
    slot.running = undefined;
  }
}

/** A stray rejection, as from an SDK's background work, would end the worker and every invocation in it. */
export function logStrayRejections(): void {
  process.on('unhandledRejection', (cause) => {
    const { message, kind } = classify(cause);
    hostLogger.error(`Background work failed: ${message}`, { kind });
  });
}
