import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';

const COMPILER = 'node_modules/typescript/bin/tsc';
const PAGE = 'functions/search/page';

async function build() {
  rmSync('dist', { recursive: true, force: true });
  const { status } = spawnSync(process.execPath, [COMPILER], { stdio: 'inherit' });
  chmodSync('dist/cli/main.js', 0o755);
  await (await import('./bundle-config-libraries.mjs')).bundleConfigLibraries();
  const esbuild = await import('esbuild');
  await esbuild.build({
    entryPoints: [`${PAGE}/main.tsx`, `${PAGE}/main.css`],
    outdir: `dist/${PAGE}`,
    bundle: true,
    minify: true,
  });
  return status ?? 1;
}

// A published function app has dist/ but neither sources nor a compiler, and npm runs this script there too.
const isPrebuilt = existsSync('dist/functions/index.js') && !(existsSync('tsconfig.json') && existsSync(COMPILER));
if (!isPrebuilt) process.exitCode = await build();
