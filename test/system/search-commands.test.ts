import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fanout } from '../support/cli.js';
import { scratchFolder } from '../support/context.js';
import { startEmbeddings } from '../support/search.js';
import { productEvents } from '../support/search-events.js';

function project() {
  const cwd = scratchFolder();
  const configure = (yaml: string) => writeFileSync(join(cwd, 'fanout.yaml'), yaml);
  return { configure, events: productEvents(cwd), run: (...args: string[]) => fanout(args, { cwd }) };
}

test('verify lists what the sink missed and exits with 1, and --repair puts it right', async () => {
  const { configure, events, run } = project();
  const withSinks = (sinks: string) => configure(`tables: { products: { topic: products, ${sinks} } }`);
  withSinks('lake: {}, search: {}');
  await run('run', '--from', events(['hat', 'cap', 'sock'].map((name, id) => ({ id, name }))));
  withSinks('lake: {}');
  await run(
    'run',
    '--from',
    events(
      [
        { id: 0, name: 'top hat' },
        { id: 3, name: 'coat' },
      ],
      'u',
    ),
    '--from',
    events([{ id: 2 }], 'd'),
  );
  withSinks('lake: {}, search: {}');

  const drift = await run('verify', 'products');
  expect(drift.status).toBe(1);
  expect(drift.stdout).toMatch(/missing +\{"id":3\}.*\nextra +\{"id":2\}.*\ndifferent +\{"id":0\}.* name\n/);
  expect(await run('verify', 'products', '--repair')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Repaired.'),
  });
  expect(await run('verify', 'products')).toMatchObject({
    status: 0,
    stdout: 'The index matches the mirror: 3 rows.\n',
  });
  expect((await run('search', '--sort', '-id')).stdout).toBe('id  name\n3   coat\n1   cap\n0   top hat\n');
});

test('a changed template stops a run without dead letters, and after a reindex the same run succeeds', async () => {
  const [{ configure, events, run }, model] = [project(), await startEmbeddings()];
  const withTemplate = (embed: string) =>
    configure(
      `${model.config()}\ntables: { products: { topic: products, lake: {}, search: { properties: [name], embed: "${embed}" } } }`,
    );
  withTemplate('{name}');
  await run('run', '--from', events([{ id: 1, name: 'hat', colour: 'red' }]));
  withTemplate('{colour} {name}');
  const later = events([{ id: 2, name: 'cap', colour: 'blue' }]);
  expect(await run('run', '--from', later)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('fanout reindex products'),
  });
  expect(await run('reindex', 'products')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Products is now Products_v2'),
  });
  expect(await run('run', '--from', later)).toMatchObject({ status: 0 });
  expect(model.embedded).toEqual(['hat', 'red hat', 'blue cap']);
  expect(await run('verify', 'products')).toMatchObject({ status: 0 });
});
