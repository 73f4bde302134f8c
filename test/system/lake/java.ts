import { readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached } from '../stack/cache.js';
import { LIGHT_JVM, mavenClasspath, SIMPLE_LOGGER } from '../stack/java.js';
import { freePort, HOST, run, scratchFolder, startProcess } from '../stack/process.js';

export const ICEBERG_VERSION = '1.12.0';

const SOURCES = ['Engine.java', 'CatalogServer.java'].map((name) => fileURLToPath(new URL(name, import.meta.url)));
const LIBRARIES = [
  ...['core', 'data', 'parquet', 'orc'].map((part) => `org.apache.iceberg:iceberg-${part}:${ICEBERG_VERSION}`),
  `org.apache.iceberg:iceberg-core:${ICEBERG_VERSION}:jar:tests`,
  ...['api', 'runtime'].map((part) => `org.apache.hadoop:hadoop-client-${part}:3.5.0`),
  'org.eclipse.jetty.ee10:jetty-ee10-servlet:12.1.15',
  'org.xerial:sqlite-jdbc:3.50.3.0',
  SIMPLE_LOGGER,
];

/** The arguments of `java` for the two programs beside this file, which are compiled once. */
export async function installIcebergJava() {
  const libraries = await mavenClasspath('iceberg', LIBRARIES);
  const recipe = SOURCES.map((file) => readFileSync(file, 'utf8'));
  const classes = await cached('iceberg-programs', recipe, async (folder) => {
    await run('javac', ['-proc:none', '-cp', libraries, '-d', folder, ...SOURCES]);
  });
  return [...LIGHT_JVM, '-Dorg.slf4j.simpleLogger.defaultLogLevel=error', '-cp', classes + delimiter + libraries];
}

export async function startRestCatalog() {
  const [java, scratch, port] = await Promise.all([installIcebergJava(), scratchFolder('catalog'), freePort()]);
  const server = await startProcess('java', [...java, 'CatalogServer', scratch.path, `${port}`], { ready: port });
  return { url: `http://${HOST}:${port}`, stop: () => server.stop().then(scratch.remove) };
}
