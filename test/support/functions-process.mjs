// The process that functions-host.ts starts: it loads one entry point and runs what it is sent.
import { pathToFileURL } from 'node:url';
import { installWorker } from './functions-worker.mjs';

const worker = installWorker((log) => process.send({ log }));

async function load(entry) {
  await import(pathToFileURL(entry).href);
  return worker.registered();
}

process.on('message', async ({ id, entry, name, message }) => {
  const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
  const outcome = await (entry ? load(entry) : worker.invoke(name, message)).then(
    (result) => ({ result }),
    (error) => ({ error }),
  );
  const { user, system } = process.cpuUsage(cpuBefore);
  process.send({ id, ...outcome, ms: performance.now() - started, cpuMs: (user + system) / 1000 });
});
process.on('disconnect', () => process.exit());
