import { classify } from '../errors.js';

const DEADLINE_MS = 120_000;

/** Runs one call to a remote store within a deadline, and names the store in its failure. */
export async function storeCall<T>(subject: string, call: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
  try {
    return await call(AbortSignal.timeout(DEADLINE_MS));
  } catch (error) {
    throw classify(error, subject);
  }
}

/** A `catch` handler that gives `result` for the named HTTP statuses, and throws anything else again. */
export function onStatus<T>(statuses: readonly number[], result: T): (error: unknown) => T {
  return (error) => {
    const { statusCode, $metadata } = error as { statusCode?: number; $metadata?: { httpStatusCode?: number } };
    if (statuses.includes(statusCode ?? $metadata?.httpStatusCode ?? 0)) return result;
    throw error;
  };
}
