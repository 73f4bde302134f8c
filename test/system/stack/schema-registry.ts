import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.js';
import { LIGHT_JVM, mavenFolder } from './java.js';
import { answers, freePort, HOST, run, startProcess } from './process.js';

const ARCHIVE = 'io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all';

async function fileIn(folder: string, ending: string) {
  return join(folder, (await readdir(folder)).find((name) => name.endsWith(ending))!);
}

export async function installSchemaRegistry() {
  const unpacked = await cached('apicurio', ARCHIVE, async (folder) => {
    const archive = await fileIn(await mavenFolder('apicurio', [ARCHIVE], ['*:*']), '.tar.gz');
    await run('tar', ['--extract', '--no-same-owner', '--file', archive, '--directory', folder]);
  });
  return fileIn(unpacked, '-runner.jar');
}

/** Apicurio Registry, in memory. `url` is its Confluent-compatible API, and `apicurioUrl` its own. */
export async function startSchemaRegistry() {
  const [jar, port] = await Promise.all([installSchemaRegistry(), freePort()]);
  const apis = `http://${HOST}:${port}/apis`;
  const url = `${apis}/ccompat/v6`;
  const args = [...LIGHT_JVM, `-Dquarkus.http.host=${HOST}`, `-Dquarkus.http.port=${port}`, '-jar', jar];
  const { stop } = await startProcess('java', args, { ready: answers(`${url}/subjects`) });
  return { port, url, apicurioUrl: `${apis}/registry/v2`, stop };
}
