import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { npmPackages } from './npm.js';
import { freePort, HOST, scratchFolder, startProcess, supervise } from './process.js';

const ACCOUNT = 'fanouttest';

export async function installAzurite() {
  return join(await npmPackages('azurite', ['azurite@3.35.0']), 'node_modules/azurite/dist/src/azurite.js');
}

/** Blob, Queue and Table Storage. With `durable`, data is on disk and outlives `halt`. */
export async function startAzurite({ durable = false } = {}) {
  const [script, scratch] = await Promise.all([installAzurite(), scratchFolder('azurite')]);
  const ports = { blob: await freePort(), queue: await freePort(), table: await freePort() };
  const key = randomBytes(32).toString('base64');
  const args = [
    ...Object.entries(ports).flatMap(([service, port]) => [`--${service}Host`, HOST, `--${service}Port`, `${port}`]),
    ...(durable ? ['--location', scratch.path] : ['--inMemoryPersistence']),
    ...['--silent', '--skipApiVersionCheck', '--disableTelemetry'],
  ];
  const server = await supervise(scratch, () =>
    startProcess(process.execPath, [script, ...args], {
      cwd: scratch.path,
      env: { AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
      ready: /Table service is successfully listening/,
      // Azurite saves its metadata only now and then, and when it is asked to close.
      stopSignal: durable ? 'SIGTERM' : 'SIGKILL',
    }),
  );
  const urlAt = (port: number) => `http://${HOST}:${port}/${ACCOUNT}`;
  /** The connection string with other ports, such as those of proxies. */
  const connectionStringAt = ({ blob, queue, table }: typeof ports) =>
    `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT};AccountKey=${key};` +
    `BlobEndpoint=${urlAt(blob)};QueueEndpoint=${urlAt(queue)};TableEndpoint=${urlAt(table)};`;
  return {
    ...server,
    account: ACCOUNT,
    key,
    ports,
    blobUrl: urlAt(ports.blob),
    tableUrl: urlAt(ports.table),
    connectionString: connectionStringAt(ports),
    connectionStringAt,
  };
}
