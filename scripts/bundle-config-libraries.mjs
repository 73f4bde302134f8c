// Every cold start reads the config, and much of that time goes on finding and opening the small files of these
// libraries. Each becomes one file in dist/vendor/, which the compiled code then imports.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const VENDOR = 'dist/vendor';
const LIBRARIES = ['zod', 'yaml'];
const IMPORT = new RegExp(`^import \\{([^}]*)\\} from '(${LIBRARIES.join('|')})';$`, 'gm');

// zod's entry point loads its messages in every language.
const englishOnly = {
  name: 'english-only',
  setup(bundler) {
    const filter = /zod.v4.locales.index\.js$/;
    bundler.onLoad({ filter }, () => ({ contents: "export { default as en } from './en.js';" }));
  },
};

/** Points one file's imports at the bundles, and adds the names that it takes from each library to `imported`. */
function redirectImports(file, imported) {
  const code = readFileSync(file, 'utf8');
  const redirected = code.replace(IMPORT, (_, names, library) => {
    for (const [name] of names.matchAll(/(?<=(?:^|,)\s*)\w+/g)) imported.get(library).add(name);
    return `import {${names}} from '${relative(dirname(file), VENDOR).replaceAll('\\', '/')}/${library}.js';`;
  });
  if (redirected !== code) writeFileSync(file, redirected);
}

export async function bundleConfigLibraries() {
  const imported = new Map(LIBRARIES.map((library) => [library, new Set()]));
  for (const file of readdirSync('dist', { recursive: true })) {
    if (file.endsWith('.js')) redirectImports(join('dist', file), imported);
  }
  for (const [library, names] of imported) {
    await build({
      stdin: { contents: `export { ${[...names].join(', ')} } from '${library}';`, resolveDir: '.' },
      outfile: `${VENDOR}/${library}.js`,
      banner: { js: `/*! ${library}\n${readFileSync(`node_modules/${library}/LICENSE`, 'utf8')}*/` },
      bundle: true,
      format: 'esm',
      platform: 'neutral',
      minifyWhitespace: true,
      minifySyntax: true,
      plugins: [englishOnly],
    });
  }
}
