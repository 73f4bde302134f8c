import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { hostLogger, invoke } from '../../../functions/triggers/invocation.js';
import { FanoutError } from '../../../shared/errors.js';
import { rememberSecret } from '../../../shared/secrets.js';

function invocation() {
  const lines = [];
  return { lines, info: (line: string) => lines.push(JSON.parse(line)) };
}

it('invocations that overlap each get their own log lines', async () => {
  const contexts = [invocation(), invocation()];
  const work = (partition: number) => async () => {
    await nextTurn();
    hostLogger.info('Batch applied', { partition, offset: 9007199254740993n });
  };
  await Promise.all(contexts.map((context, partition) => invoke(context, work(partition))));
  expect(contexts.map(({ lines }) => lines)).toMatchObject([
    [{ message: 'Batch applied', partition: 0, offset: '9007199254740993' }],
    [{ message: 'Batch applied', partition: 1 }],
  ]);
});

it('a line from work that outlives its invocation goes to the console', async () => {
  const print = vi.spyOn(console, 'info').mockImplementation(() => {});
  const context = invocation();
  let late;
  await invoke(context, async () => {
    late = nextTurn().then(() => hostLogger.info('Reconnected'));
  });
  await late;
  expect(context.lines).toEqual([]);
  expect(print).toHaveBeenCalledWith(expect.stringContaining('Reconnected'));
});

it('the host gets an error with the remedy and the place, and without the secret or the cause', async () => {
  rememberSecret('hunter2-hunter2');
  const failure = new FanoutError('unauthorized', 'The key hunter2-hunter2 was refused.', {
    cause: new Error('hunter2-hunter2'),
  });
  const error = await invoke(invocation(), () => Promise.reject(failure)).catch((it) => it);
  expect(error.message).toBe(`The key *** was refused.\n${failure.remedy}`);
  expect(error.stack).toContain('invocation.test.ts');
  expect(error.stack).not.toContain('hunter2');
  expect(error.cause).toBeUndefined();
});
