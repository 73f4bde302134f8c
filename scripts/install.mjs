// Lets `npm start` and `npm test` work on a fresh clone. It runs before any dependency exists, so it imports none.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(new URL(`../${path}`, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(command) {
  // npm is a batch file on Windows, which only a shell can start.
  const { status } = spawnSync(`npm ${command}`, { shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json'))
  npm('ci --include=dev --ignore-scripts');
npm('run --silent build');
