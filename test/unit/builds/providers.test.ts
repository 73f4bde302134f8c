import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ChangeStream } from '../../support/changes.js';
import { fanout } from '../../support/cli.js';
import { scratchFolder, testContext } from '../../support/context.js';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';
import { buildsRig, MINUTE } from './support.js';

const DISPATCHES = '/repos/acme/docs/dispatches';
const stream = new ChangeStream();

/** Enforces the limits in GitHub's description of a repository dispatch. */
function github({ headers, body }: Received): Reply {
  if (headers.authorization !== 'Bearer ghp_token' || !headers['user-agent']) return { status: 401 };
  const { event_type, client_payload } = JSON.parse(body);
  const fits = Object.keys(client_payload).length <= 10 && Buffer.byteLength(JSON.stringify(client_payload)) < 64_000;
  return { status: fits && event_type.length <= 100 ? 204 : 422 };
}

test.each([
  ['https://api.vercel.com/v1/integrations/deploy/prj_1/abc', 'vercel'],
  ['https://api.netlify.com/build_hooks/abc', 'netlify'],
  [`https://api.github.com${DISPATCHES}`, 'github'],
  [`https://git.example.com/api/v3${DISPATCHES}`, 'github'],
  ['https://ci.example.com/api.vercel.com', 'generic'],
])('the provider of %s is %s', async (url, provider) => {
  const { config } = await testContext(`builds: { docs: { url: "${url}", token: ghp_token } }`);
  expect(config.builds.get('docs')?.provider).toBe(provider);
});

test('GitHub gets a dispatch within its limits, however many rows changed', async () => {
  const { write, drain, bodies } = await buildsRig({ path: DISPATCHES, hook: 'token: ghp_token', reply: github });
  for (const batch of ['a', 'b']) {
    await write(...Array.from({ length: 1000 }, (_, id) => stream.insert({ id: `${'é"'.repeat(20)}${batch}${id}` })));
  }
  await drain();
  expect(bodies()).toMatchObject([{ event_type: 'docs', client_payload: { complete: false } }]);
  expect(bodies()[0].client_payload.ids.products.length).toBeGreaterThan(100);
});

test("GitHub's spent quota is waited out, and not taken for a wrong token", async () => {
  const renewedAt = String(Date.UTC(2026, 0, 1, 0, 30) / 1000);
  const replies = [{ status: 403, headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': renewedAt } }];
  const { write, after, server } = await buildsRig({
    path: DISPATCHES,
    hook: 'token: t',
    reply: () => replies.shift(),
  });
  await write(stream.insert({ id: 1 }));
  await expect(after(MINUTE)).rejects.toMatchObject({ kind: 'throttled' });
  await after(28 * MINUTE);
  expect(server.requests).toHaveLength(1);
  await after(MINUTE);
  expect(server.requests).toHaveLength(2);
});

test("by default, steady changes stay within Vercel's 60 triggers an hour, each without a body", async () => {
  const times: number[] = [];
  const { write, after, clock } = await buildsRig({
    hook: 'provider: vercel',
    reply({ body }) {
      times.push(clock.time);
      const inLastHour = times.filter((time) => time > clock.time - 60 * MINUTE).length;
      return { status: inLastHour > 60 ? 429 : body === '' ? 201 : 400 };
    },
  });
  for (let id = 0; id < 140; id++) {
    await write(stream.insert({ id }));
    await after(MINUTE / 2);
  }
  expect(times).toHaveLength(80);
});

test('Netlify gets a title beside the branch in its address, and the ids in the body', async () => {
  const { write, drain, server, builtIds } = await buildsRig({
    path: '/h?trigger_branch=main',
    hook: 'provider: netlify',
  });
  await write(stream.insert({ id: 1 }));
  await drain();
  expect(server.requests[0]?.url).toBe('/h?trigger_branch=main&trigger_title=Changes+to+products');
  expect(builtIds()).toEqual([['1']]);
});

test("headers are sent as written, such as the bare token of Gatsby's refresh endpoint", async () => {
  const { write, drain, server } = await buildsRig({ hook: 'headers: { Authorization: refresh-token }' });
  await write(stream.insert({ id: 1 }));
  await drain();
  expect(server.requests).toMatchObject([{ method: 'POST', headers: { authorization: 'refresh-token' } }]);
});

test.each([
  ['tables: { products: { builds: [docs] } }', 'Add docs under builds.'],
  [`builds: { docs: { url: "https://api.github.com${DISPATCHES}" } }`, 'GitHub needs a token.'],
  ['builds: { docs: { url: "https://ci.example.com", eventType: x } }', 'Only GitHub takes this.'],
  ['builds: { docs: { url: "ci.example.com" } }', 'Write a full address'],
  ['tables: { products: { builds: [{ hook: docs, wehre: x }] } }', 'Did you mean where?'],
  ['tables: { products: { builds: [{ hook: docs, where: "a ==" }] } }', 'Write a GROQ filter'],
])('the config %s is refused with its remedy', async (yaml, remedy) => {
  await expect(testContext(yaml)).rejects.toThrow(remedy);
});

test('fanout run builds once for two tables at its end, not again for the same file, and logs no address', async () => {
  const [server, cwd] = [await startHttpServer(), scratchFolder()];
  const config = `
    tables:
      posts: { topic: cms.posts, builds: [docs] }
      authors: { topic: cms.authors, builds: [docs] }
    builds: { docs: { url: "${server.url}/s3cr3t", quiet: 1h, maxWait: 2h } }`;
  const lines = ['cms.posts', 'cms.authors'].map((topic, id) => {
    const payload = JSON.stringify({ op: 'c', before: null, after: { id }, source: { connector: 'postgresql' } });
    return JSON.stringify({ topic, partition: 0, offset: 0, ts: 1, key: JSON.stringify({ id }), payload });
  });
  writeFileSync(join(cwd, 'fanout.yaml'), config);
  writeFileSync(join(cwd, 'events.jsonl'), lines.join('\n'));

  for (let runs = 0; runs < 2; runs++) {
    const { status, stdout, stderr } = await fanout(['run', '--from', 'events.jsonl'], { cwd });
    expect(status, stderr).toBe(0);
    expect(stdout + stderr).not.toContain('s3cr3t');
  }
  expect(server.requests.map(({ body }) => JSON.parse(body).ids)).toEqual([{ posts: ['0'], authors: ['1'] }]);
});
