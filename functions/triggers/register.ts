import type { InvocationContext, RetryOptions } from '@azure/functions';
import type { Context } from '../../shared/context.js';
import type { Job } from '../../shared/sink.js';
import { handlerOf } from '../subscriptions.js';
import { invoke } from './invocation.js';
import { app } from './library.js';
import { functionName, type Trigger } from './plan.js';
import { scheduleOf } from './schedule.js';

// Both triggers commit a failed batch once retries run out. The library rounds intervals to whole seconds.
const RETRY_FOREVER: RetryOptions = {
  strategy: 'exponentialBackoff',
  maxRetryCount: -1,
  minimumInterval: { seconds: 1 },
  maximumInterval: { seconds: 60 },
};

export function registerTrigger(context: Context, { name, subscription, binding, recordsOf }: Trigger): void {
  const handle = handlerOf(context, subscription);
  app.generic(name, {
    // The library parses every text as JSON, which rounds 64-bit numbers. Bytes it leaves alone.
    trigger: { ...binding.properties, name: 'records', cardinality: 'many', dataType: 'binary' },
    retry: RETRY_FOREVER,
    handler: (messages: unknown, invocation: InvocationContext) =>
      invoke(invocation, async () => {
        await handle(recordsOf(messages, invocation.triggerMetadata ?? {}));
      }),
  });
}

/** A run that fails is not retried: its work is still due at the next tick. */
export function registerTimer(context: Context, job: Job): void {
  app.timer(functionName('timer', job.name), {
    schedule: scheduleOf(job.everySeconds),
    // The monitor makes up for a missed tick, at the price of a write to storage on each.
    useMonitor: job.everySeconds > 60,
    handler: (_timer, invocation) => invoke(invocation, () => job.run(context)),
  });
}
