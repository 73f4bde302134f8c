// Every contender is measured the same way, from outside: by its group's committed offsets, and by /proc.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Broker, Topic } from './topic.js';

const LOOK_EVERY_MS = 100;
const TICKS_PER_SECOND = 100;
const LONGEST_STALL_SECONDS = 180;

interface Sample {
  seconds: number;
  cpuSeconds: number;
  records: number;
}

export interface Result {
  perSecond: number;
  perCpuSecond: number;
  /** From the start to the end, with start-up. */
  seconds: number;
  /** The highest resident size of any one process. */
  megabytes: number;
}

/** Keeps the last figures of a process that has ended. */
function usageReader(pid: number) {
  let last = { cpuSeconds: 0, megabytes: 0 };
  return () => {
    try {
      const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ').slice(11, 13);
      const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
      const cpuSeconds = (Number(user) + Number(system)) / TICKS_PER_SECOND;
      last = { cpuSeconds, megabytes: peak ? (Number(peak) * 1024) / 1e6 : last.megabytes };
    } catch (error) {
      if (!/ENOENT|ESRCH/.test(String(error))) throw error;
    }
    return last;
  };
}

/**
 * From the last commit in the first half to the last one before the end. That leaves out the warm-up, and the time in
 * which a contender that has read everything waits for its next commit.
 */
function secondHalf(commits: Sample[], total: number) {
  const inner = commits.length > 2 ? commits.slice(0, -1) : commits;
  return [inner.slice(0, -1).findLast(({ records }) => records <= total / 2) ?? inner[0]!, inner.at(-1)!];
}

interface Watched {
  group: string;
  pids: number[];
  /** Without it, the contender is done when it has committed every record. */
  isRunning?: () => boolean;
  /** Its work comes in lumps and goes on after the last commit, so it is rated from its first commit to its end. */
  lumpy?: boolean;
}

export async function watch({ admin }: Broker, topic: Topic, { group, pids, isRunning, lumpy }: Watched) {
  const [readers, started] = [pids.map(usageReader), performance.now()];
  const commits: Sample[] = [];
  let now: Sample;
  do {
    await sleep(LOOK_EVERY_MS);
    const [offsets] = await admin.fetchOffsets({ groupId: group, topics: [topic.name] });
    now = {
      seconds: (performance.now() - started) / 1000,
      cpuSeconds: readers.reduce((sum, read) => sum + read().cpuSeconds, 0),
      records: offsets!.partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0),
    };
    if (now.records > (commits.at(-1)?.records ?? 0)) commits.push(now);
    if (now.seconds - (commits.at(-1)?.seconds ?? 0) > LONGEST_STALL_SECONDS) break;
  } while (isRunning?.() ?? now.records < topic.records);
  if (now.records !== topic.records) throw new Error(`${group} committed ${now.records} of ${topic.records} records.`);

  const [from, to] = (lumpy ? [commits[0], now] : secondHalf(commits, topic.records)) as [Sample, Sample];
  return {
    perSecond: (to.records - from.records) / (to.seconds - from.seconds),
    perCpuSecond: (to.records - from.records) / (to.cpuSeconds - from.cpuSeconds),
    seconds: now.seconds,
    megabytes: Math.max(...readers.map((read) => read().megabytes)),
  } satisfies Result;
}
