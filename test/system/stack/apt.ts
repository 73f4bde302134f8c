import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { cached } from './cache.js';
import { run } from './process.js';

const PROGRAM_FOLDERS = ['usr/bin', 'usr/sbin', 'bin', 'sbin'];
const MULTIARCH = process.arch === 'arm64' ? 'aarch64-linux-gnu' : 'x86_64-linux-gnu';
const LIBRARY_FOLDERS = [`usr/lib/${MULTIARCH}`, `lib/${MULTIARCH}`, `usr/lib/${MULTIARCH}/pulseaudio`, 'usr/lib'];

function aptGet(settings: Record<string, string>, args: string[]) {
  const unprivileged = { 'Debug::NoLocking': '1', 'Dir::Cache::pkgcache': '', 'Dir::Cache::srcpkgcache': '' };
  const options = Object.entries({ ...unprivileged, ...settings }).flatMap((pair) => ['-o', pair.join('=')]);
  return run('apt-get', ['-qq', '-y', ...options, ...args]);
}

/** The archive drops a package once it is superseded, so a list is good for a day. */
function packageLists() {
  return cached('apt-lists', new Date().toDateString(), async (folder) => {
    await mkdir(join(folder, 'lists/partial'), { recursive: true });
    await aptGet({ 'Dir::State::Lists': join(folder, 'lists'), 'Dir::Cache': folder }, ['update', '--error-on=any']);
  });
}

async function unpack(packages: string[], root: string) {
  const archives = join(root, 'archives');
  await mkdir(join(archives, 'partial'), { recursive: true });
  const settings = { 'Dir::State::Lists': join(await packageLists(), 'lists'), 'Dir::Cache::Archives': archives };
  await aptGet(settings, ['install', '--download-only', '--no-install-recommends', '--no-upgrade', ...packages]);
  for (const name of await readdir(archives)) {
    if (name.endsWith('.deb')) await run('dpkg-deb', ['--extract', join(archives, name), root]);
  }
  await rm(archives, { recursive: true });
}

/** The environment in which programs unpacked under `root` find their libraries. */
export function librariesUnder(root: string) {
  return { LD_LIBRARY_PATH: LIBRARY_FOLDERS.map((folder) => join(root, folder)).join(':') };
}

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

/**
 * Unpacks into the cache whatever the machine lacks of these Debian packages and their dependencies.
 * No maintainer script runs, so it needs no root, starts no service and leaves the system as it was.
 */
export async function aptInstall(packages: string[]) {
  const root = await cached(`apt-${packages[0]}`, packages, (folder) => unpack(packages, folder));
  const find = (...paths: string[]) => {
    const found = [root, '/'].flatMap((base) => paths.map((path) => join(base, path))).find(existsSync);
    if (!found) throw new Error(`${packages.join(', ')} has no ${paths[0]}. Remove ${root} to install it again.`);
    return found;
  };
  /** The path of a launcher for a program, given by name (`kcat`) or by its path in the package. */
  const program = async (name: string) => {
    const target = name.includes('/') ? find(name) : find(...PROGRAM_FOLDERS.map((folder) => join(folder, name)));
    const launcher = join(root, `run-${basename(name)}`);
    if (!existsSync(launcher)) {
      const draft = `${launcher}.${crypto.randomUUID()}`;
      const libraries = quoted(librariesUnder(root).LD_LIBRARY_PATH);
      await writeFile(draft, `#!/bin/sh\nLD_LIBRARY_PATH=${libraries} exec ${quoted(target)} "$@"\n`, { mode: 0o755 });
      await rename(draft, launcher);
    }
    return launcher;
  };
  return { root, find, program };
}

/** The path of Chromium, for Playwright's `executablePath`. */
export async function chromium() {
  return (await aptInstall(['chromium'])).program('/usr/lib/chromium/chromium');
}
