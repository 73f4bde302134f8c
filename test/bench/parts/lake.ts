import { strictEqual } from 'node:assert';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { scratchFolder } from '../../system/stack/process.js';
import { type Figure, median, type Part } from '../figure.js';
import { openProducts } from '../lake/workload.js';

const LARGE_MIRROR = fileURLToPath(new URL('../lake/large-mirror.ts', import.meta.url));
const CHANGES_PER_COMMIT = 100;
const SAMPLES = 50;

/** Stands for one commit a second, with each job at its default interval. */
async function committer(folder: string) {
  const products = await openProducts(folder);
  let [commits, mostFiles] = [0, 0];
  async function commit() {
    const started = performance.now();
    const cpu = await products.write(CHANGES_PER_COMMIT, (index) => (commits * 37 + index * 101) % 20_000);
    const ms = performance.now() - started;
    commits++;
    for (const job of products.jobs.filter(({ everySeconds }) => commits % everySeconds === 0)) {
      const { changelogFiles = 0, mirrorFiles = 0 } = await products.figures();
      mostFiles = Math.max(mostFiles, changelogFiles + mirrorFiles);
      await job.run(products.context);
    }
    return { ms, cpu };
  }
  return { commit, products, mostFiles: () => mostFiles };
}

/** An old and a young table take turns, so that neither gains from warm code or a quiet moment. */
async function manyCommits(folder: string, count: number): Promise<Figure[]> {
  const [old, young] = [await committer(join(folder, 'old')), await committer(join(folder, 'young'))];
  for (let done = 0; done < count - SAMPLES / 2; done++) await old.commit();
  for (let done = 0; done < 50 - SAMPLES / 2; done++) await young.commit();
  const pairs = [];
  for (let done = 0; done < SAMPLES; done++) pairs.push([await old.commit(), await young.commit()] as const);
  strictEqual((await old.products.figures()).changes, old.products.written());
  const [late, early] = [0, 1].map((side) => median(pairs.map((pair) => pair[side]!.ms))) as [number, number];
  return [
    {
      measure: `Commit ${count} against commit 50`,
      result: `${(late / early).toFixed(2)} times (${late.toFixed(1)} ms and ${early.toFixed(1)} ms)`,
      goal: 'at most 2 times',
      met: late <= 2 * early,
    },
    {
      measure: 'Most live files of both tables',
      result: `${old.mostFiles()}`,
      goal: 'under 100',
      met: old.mostFiles() < 100,
    },
  ];
}

async function largeMirror(folder: string, rows: number): Promise<Figure[]> {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', LARGE_MIRROR, folder, `${rows}`]);
  const { append, load, recent, scattered, scatteredChanges, compaction } = JSON.parse(stdout);
  const each = (micros: number, count: number) => `${(micros / count).toFixed(1)} CPU-µs`;
  const size = `${rows.toLocaleString('en-US')} rows`;
  return [
    { measure: 'Append, for each change', result: each(append.micros, rows) },
    { measure: 'Merge of new keys, for each change', result: each(load.micros, rows) },
    { measure: 'Merge that touches every file, for each change', result: each(scattered.micros, scatteredChanges) },
    { measure: 'Compaction, for each row', result: each(compaction.micros, rows + scatteredChanges) },
    {
      measure: `Rewritten by 1,000 changes to recent keys, of ${size}`,
      result: `${(recent.share * 100).toFixed(1)}%`,
      goal: 'under 5%',
      met: recent.share < 0.05,
    },
    {
      measure: 'Peak memory, changelog alone',
      result: `${append.peak} MB`,
      goal: 'under 400 MB',
      met: append.peak < 400,
    },
    {
      measure: `Peak memory with ${size}`,
      result: `${compaction.peak} MB (${load.peak} after the backlog, ${scattered.peak} after touching every file)`,
      goal: 'under 1 GB',
      met: compaction.peak < 1000,
    },
  ];
}

const lake: Part = async ({ quick }) => {
  const scratch = await scratchFolder('bench-lake');
  try {
    const large = await largeMirror(join(scratch.path, 'large'), quick ? 200_000 : 5_000_000);
    return [...(await manyCommits(scratch.path, quick ? 300 : 5000)), ...large];
  } finally {
    await scratch.remove();
  }
};

export default lake;
