import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { formatTable } from '../../cli/print.js';
import type { Part } from './figure.js';

const { values, positionals } = parseArgs({ options: { quick: { type: 'boolean' } }, allowPositionals: true });
const parts = readdirSync(new URL('parts/', import.meta.url)).map((file) => file.replace(/\.ts$/, ''));

for (const name of positionals.length > 0 ? positionals : parts) {
  if (!parts.includes(name)) throw new Error(`There is no part called ${name}. Use one of: ${parts.join(', ')}.`);
  const run: Part = (await import(`./parts/${name}.js`)).default;
  const figures = await run({ quick: values.quick ?? false });
  const verdict = (met?: boolean) => (met === undefined ? '' : met ? 'met' : 'MISSED');
  const rows = figures.map(({ measure, result, goal = '', met }) => [measure, result, goal, verdict(met)]);
  console.log(`\n${formatTable([name, 'result', 'goal', ''], rows, 110)}`);
}
