// Runs in a process of its own, so that the peak memory is the lake's alone. Takes a folder and a number of rows.
import { strictEqual } from 'node:assert';
import { currentSnapshot } from '../../../functions/lake/iceberg/metadata.js';
import { openLake } from '../../../functions/lake/lake.js';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import { compact, merge } from '../../../functions/lake/tasks.js';
import { cpuMicros, openProducts } from './workload.js';

const BATCH = 10_000;
const [folder, rows] = [process.argv[2]!, Number(process.argv[3])];
const products = await openProducts(folder, { mirrorFileRows: Math.min(100_000, rows / 50) });
const { context, table } = products;
const stocks = new Int32Array(rows);
const peakMegabytes = () => Math.round(process.resourceUsage().maxRSS / 1024);

async function write(count: number, idAt: (index: number) => number) {
  let micros = 0;
  for (let start = 0; start < count; start += BATCH) {
    const first = products.written();
    micros += await products.write(Math.min(BATCH, count - start), (index) => {
      stocks[idAt(start + index)] = first + index;
      return idAt(start + index);
    });
  }
  return micros;
}

async function mergeAndMeasure() {
  const micros = await cpuMicros(() => merge(context, table));
  const { summary } = currentSnapshot((await (await openLake(context, table)).mirror.load('reader'))!)!;
  return {
    micros,
    share: Number(summary['added-files-size']) / Number(summary['total-files-size']),
    peak: peakMegabytes(),
  };
}

const append = { micros: await write(rows, (index) => index), peak: peakMegabytes() };
const load = await mergeAndMeasure();
await write(1000, (index) => rows - 1 - ((index * 7919) % (rows / 100)));
const recent = await mergeAndMeasure();
const scatteredChanges = rows / 10;
await write(scatteredChanges, (index) => (index * 7919) % rows);
const scattered = await mergeAndMeasure();
const compaction = { micros: await cpuMicros(() => compact(context, table, true)), peak: peakMegabytes() };

let expectedId = 0;
for await (const { values } of (await readMirror(context, table)).rows) {
  strictEqual(values.id, expectedId);
  strictEqual(values.stock, stocks[expectedId++]);
}
strictEqual(expectedId, rows);
strictEqual((await products.figures()).changes, products.written());
console.log(JSON.stringify({ append, load, recent, scattered, scatteredChanges, compaction }));
