import { userInfo } from 'node:os';
import { fileURLToPath } from 'node:url';
import { LIGHT_JVM, mavenClasspath, SIMPLE_LOGGER } from './java.js';
import { freePort, HOST, scratchFolder, startProcess } from './process.js';

const PROGRAM = fileURLToPath(new URL('Hdfs.java', import.meta.url));

export function installHdfs() {
  const parts = ['minicluster', 'api', 'runtime'].map((part) => `org.apache.hadoop:hadoop-client-${part}:3.5.0`);
  // The cluster's own code refers to these two.
  const testLibraries = ['org.junit.jupiter:junit-jupiter-api:5.13.3', 'org.mockito:mockito-core:4.11.0'];
  return mavenClasspath('hdfs', [...parts, ...testLibraries, SIMPLE_LOGGER]);
}

/** `url` is the name node's WebHDFS address, and `user` the superuser. */
export async function startHdfs() {
  const [classpath, scratch] = await Promise.all([installHdfs(), scratchFolder('hdfs')]);
  const [rpcPort, port] = [await freePort(), await freePort()];
  const args = [...LIGHT_JVM, '-cp', classpath, PROGRAM, scratch.path, `${rpcPort}`, `${port}`];
  const server = await startProcess('java', args, { cwd: scratch.path, ready: /HDFS is ready/ });
  return {
    port,
    url: `http://${HOST}:${port}`,
    fileSystem: `hdfs://${HOST}:${rpcPort}`,
    user: userInfo().username,
    stop: () => server.stop().then(scratch.remove),
  };
}
