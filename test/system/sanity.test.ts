import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fanout, startFanout } from '../support/cli.js';
import { scratchFolder } from '../support/context.js';
import { startHttpServer } from '../support/http-server.js';
import { post, SOURCE, webhook } from '../unit/sanity/support.js';

const PATIENCE = 60_000;
const withSlug = (second: number, current: string, fields = {}) => post(second, { slug: { current }, ...fields });

test('fanout run takes webhooks to all four sinks, through kill -9, late events and a replayed dead letter', async () => {
  const [site, hook, cwd] = [await startHttpServer(), await startHttpServer(), scratchFolder()];
  const configure = (...sites: string[]) =>
    writeFileSync(
      join(cwd, 'fanout.yaml'),
      `${SOURCE}
tables:
  posts:
    topic: post
    lake: {}
    search: { properties: [title] }
    pages: { site: "{tenant}", paths: ["/blog/{slug.current}"] }
    builds: [docs]
sites: { ${sites.map((name) => `${name}: { url: "${site.url}", secret: site-secret }`)} }
builds: { docs: { url: "${hook.url}", quiet: 1h, maxWait: 1h } }`,
    );
  const json = async (...args: string[]) => JSON.parse((await fanout([...args, '--json'], { cwd })).stdout);
  const revalidated = () => [...new Set(site.requests.flatMap(({ body }) => JSON.parse(body).paths))].sort();
  configure('a');

  const running = startFanout(['run', '--port', '0'], { cwd });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  const [api] = await vi.waitUntil(() => /http:\/\/127\.0\.0\.1:\d+\/api\//.exec(running.output.stderr), PATIENCE);
  const send = async (operation: string, document: object) =>
    expect((await fetch(`${api}sanity/cms`, await webhook(operation, document))).status).toBe(200);

  await send('create', withSlug(1, 'old', { tenant: 'a' }));
  await vi.waitFor(() => expect(revalidated()).toEqual(['/blog/old']), PATIENCE);
  await send('update', withSlug(3, 'new', { tenant: 'a', title: 'Newest words' }));
  await send('update', withSlug(2, 'late', { tenant: 'a', title: 'Late words' }));
  await send('delete', withSlug(4, 'gone', { tenant: 'a', _id: 'p2', title: 'Deleted words' }));
  await send('create', withSlug(4, 'gone', { tenant: 'a', _id: 'p2', title: 'Deleted words' }));
  await send('create', withSlug(5, 'elsewhere', { tenant: 'b', _id: 'p3' }));
  running.child.kill('SIGKILL');
  await running.finished;

  await fanout(['run', '--until-idle'], { cwd });
  expect(revalidated()).toEqual(['/blog/gone', '/blog/new', '/blog/old']);
  expect(hook.requests.map(({ body }) => JSON.parse(body).ids)).toEqual([{ posts: ['p1', 'p2', 'p3'] }]);
  expect((await json('search', 'words')).hits).toMatchObject([{ properties: { title: 'Newest words' } }]);
  const changelog = (await fanout(['history', 'posts', '--json'], { cwd })).stdout.trim().split('\n');
  const changes = changelog.map((line) => JSON.parse(line)).map(({ offset, op, key }) => `${offset} ${op} ${key._id}`);
  expect([...new Set(changes)].sort()).toEqual(['0 insert p1', '1 update p1', '2 delete p2', '3 insert p3']);

  configure('a', 'b');
  expect(await json('dlq', 'replay', '--all')).toMatchObject({ replayed: 1 });
  expect(revalidated()).toContain('/blog/elsewhere');
});
