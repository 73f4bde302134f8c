import { jobsOf } from '../../functions/app.js';
import { classify } from '../../shared/errors.js';
import type { Job } from '../../shared/sink.js';
import { giveUp, logFault, persist, type Run } from './run.js';
import { pause } from './signals.js';

const LOOK_FOR_JOBS_MS = 1000;

/** A job that fails is tried again at its next turn. */
async function repeat(
  { context, patienceMs }: Run,
  name: string,
  jobs: ReadonlyMap<string, Job>,
  signal: AbortSignal,
): Promise<void> {
  // A finite run drains at its end, and a short one that finds nothing new should change nothing.
  if (patienceMs !== undefined) await pause((jobs.get(name)?.everySeconds ?? 0) * 1000, signal);
  for (let job = jobs.get(name); job && !signal.aborted; job = jobs.get(name)) {
    await job.run(context).catch((cause: unknown) => logFault(context, name, classify(cause)));
    await pause(job.everySeconds * 1000, signal);
  }
}

/** Runs each job in a loop of its own until the signal, and those of tables that the run finds later. */
export async function repeatJobs(run: Run, signal: AbortSignal): Promise<void> {
  const jobs = new Map<string, Job>();
  const loops: Promise<void>[] = [];
  while (!signal.aborted) {
    for (const job of jobsOf(run.context.config)) {
      const isNew = !jobs.has(job.name);
      jobs.set(job.name, job);
      if (isNew) loops.push(repeat(run, job.name, jobs, signal));
    }
    await pause(LOOK_FOR_JOBS_MS, signal);
  }
  await Promise.all(loops);
}

/** Finishes what the sinks have queued. One job that cannot leaves the others to do so. */
export async function drainJobs(run: Run): Promise<void> {
  for (const job of jobsOf(run.context.config)) {
    if (run.signal.aborted) return;
    await persist(run, { part: job.name }, async () => job.drain?.(run.context, run)).catch((cause: unknown) =>
      giveUp(run, job.name, cause),
    );
  }
}
