import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CACHE, cached, withLock } from './cache.js';
import { run } from './process.js';

/** Tests are short, so they give up peak speed for start-up time. A benchmark passes its own flags. */
export const LIGHT_JVM = ['-Xmx768m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

export const SIMPLE_LOGGER = 'org.slf4j:slf4j-simple:1.7.36';

const COPY = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

function element(name: string, content: string | undefined) {
  return content ? `<${name}>${content}</${name}>` : '';
}

function exclusionOf(pattern: string) {
  const [group, artifact] = pattern.split(':');
  return element('exclusion', element('groupId', group) + element('artifactId', artifact));
}

function dependencyOf(coordinates: string, exclude: string[]) {
  const [groupId, artifactId, version, type, classifier] = coordinates.split(':');
  const fields = { groupId, artifactId, version, type, classifier, exclusions: exclude.map(exclusionOf).join('') };
  const elements = Object.entries(fields).map(([name, content]) => element(name, content));
  return element('dependency', elements.join(''));
}

/**
 * A folder with these artifacts (`group:artifact:version[:type[:classifier]]`) and all they need at run time.
 * `exclude` takes `group:artifact` patterns; `*:*` leaves out every dependency.
 */
export async function mavenFolder(name: string, artifacts: string[], exclude: string[] = []) {
  const pom = `<project><modelVersion>4.0.0</modelVersion>
<groupId>test</groupId><artifactId>${name}</artifactId><version>1</version>
<dependencies>${artifacts.map((artifact) => dependencyOf(artifact, exclude)).join('\n')}</dependencies></project>`;
  const folder = await cached(`maven-${name}`, pom, async (cwd) => {
    await writeFile(join(cwd, 'pom.xml'), pom);
    const settings = [`-Dmaven.repo.local=${join(CACHE, 'maven')}`, '-DincludeScope=runtime', '-DoutputDirectory=lib'];
    const env = { MAVEN_OPTS: [process.env.MAVEN_OPTS ?? '', ...LIGHT_JVM].join(' ') };
    // Maven 3.8 does not guard its local repository against a second Maven.
    await withLock('maven', () => run('mvn', ['--batch-mode', '--quiet', ...settings, COPY], { cwd, env }));
  });
  return join(folder, 'lib');
}

/** The same as a value for `java -cp`. */
export async function mavenClasspath(name: string, artifacts: string[], exclude: string[] = []) {
  return join(await mavenFolder(name, artifacts, exclude), '*');
}

export function writeProperties(file: string, properties: Record<string, string | number | boolean>) {
  const lines = Object.entries(properties).map(([key, value]) => `${key}=${String(value).replaceAll('\\', '\\\\')}\n`);
  return writeFile(file, lines.join(''));
}
