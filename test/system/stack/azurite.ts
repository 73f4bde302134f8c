import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { npmPackages } from './npm.js';
import { freePort, HOST, scratchFolder, startProcess, supervise } from './process.js';

const ACCOUNT = 'fanouttest';

export async function installAzurite() {
  return join(await npmPackages('azurite', ['azurite@3.35.0']), 'node_modules/azurite/dist/src/azurite.js');
}

/** Blob, Queue and Table Storage, in memory. */
export async function startAzurite() {
  const [script, scratch] = await Promise.all([installAzurite(), scratchFolder('azurite')]);
  const ports = { blob: await freePort(), queue: await freePort(), table: await freePort() };
  const key = randomBytes(32).toString('base64');
  const args = [
    ...Object.entries(ports).flatMap(([service, port]) => [`--${service}Host`, HOST, `--${service}Port`, `${port}`]),
    ...['--inMemoryPersistence', '--silent', '--skipApiVersionCheck', '--disableTelemetry'],
  ];
  const server = await supervise(scratch, () =>
    startProcess(process.execPath, [script, ...args], {
      cwd: scratch.path,
      env: { AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
      ready: /Table service is successfully listening/,
    }),
  );
  const urlAt = (port: number) => `http://${HOST}:${port}/${ACCOUNT}`;
  const connectionString =
    `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT};AccountKey=${key};` +
    `BlobEndpoint=${urlAt(ports.blob)};QueueEndpoint=${urlAt(ports.queue)};TableEndpoint=${urlAt(ports.table)};`;
  return {
    ...server,
    account: ACCOUNT,
    key,
    ports,
    blobUrl: urlAt(ports.blob),
    tableUrl: urlAt(ports.table),
    connectionString,
  };
}
