import { messageOf } from './messages.js';

const AT_ONCE = 8;
const OUT_OF_TIME = 'The receiver ran out of time before this was done. Send it again, in a smaller request.';

/** Tries each item, a few at a time, until the deadline. Gives the reason for each one that did not succeed. */
export async function attemptEach(
  items: readonly string[],
  deadline: AbortSignal,
  attempt: (item: string) => unknown,
): Promise<Map<string, string>> {
  const failures = new Map(items.map((item) => [item, OUT_OF_TIME]));
  const queue = items.values();
  const work = async (): Promise<void> => {
    for (const item of queue) {
      if (deadline.aborted) return;
      try {
        await attempt(item);
        failures.delete(item);
      } catch (error) {
        failures.set(item, messageOf(error));
      }
    }
  };
  await new Promise((done) => {
    deadline.addEventListener('abort', done, { once: true });
    Promise.all(Array.from({ length: AT_ONCE }, work)).then(done);
  });
  return new Map(failures);
}
