import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { parseConfig } from '../../../shared/config/load.js';
import { startHttpServer } from '../../support/http-server.js';
import { noteEvent, project } from '../../support/runs.js';

describe('fanout init', () => {
  it('writes a config that passes check, points at the schema, and is not overwritten', async () => {
    const folder = project();
    expect(await folder.fanout(['init'])).toMatchObject({ status: 0 });
    expect(await folder.fanout(['check'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ok +storage/m) });
    const text = readFileSync(join(folder.cwd, 'fanout.yaml'), 'utf8');
    const [, address] = /^# yaml-language-server: \$schema=(.+)$/m.exec(text)!;
    expect(JSON.parse(readFileSync(new URL(address!), 'utf8')).properties).toHaveProperty('tables');

    const url = 'https://example.com';
    const env = {
      SHOP_SECRET: 'a-long-secret',
      DOCS_BUILD_HOOK: url,
      WEAVIATE_URL: url,
      WEAVIATE_GRPC: 'example.com:443',
      OPENAI_API_KEY: 'a-long-key',
    };
    const switchedOn = await parseConfig(text.replace(/^# (?!yaml-language)/gm, ''), { file: 'fanout.yaml', env });
    expect([...switchedOn.tables.keys(), ...switchedOn.sources.keys()]).toEqual(['products', 'shop']);

    expect(await folder.fanout(['init'])).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  });
});

describe('fanout check', () => {
  it('tries every connection, and ends with status 1 and a remedy when one fails', async () => {
    const closed = await startHttpServer();
    closed.close();
    const folder = project(`sources: { app: { redis: { url: "redis://:hunter2-hunter2@127.0.0.1:${closed.port}" } } }`);
    const { status, stdout } = await folder.fanout(['check', '--json']);
    expect(status).toBe(1);
    expect(stdout).not.toContain('hunter2');
    expect(JSON.parse(stdout).checks).toMatchObject([
      ...['config', 'storage', 'state'].map((name) => ({ name, ok: true })),
      { name: 'source app', ok: false, message: expect.stringContaining('ECONNREFUSED'), remedy: expect.any(String) },
    ]);
  });

  it('ends with status 2 and names the file, line and key of a mistake', async () => {
    const folder = project('sources:\n  app:\n    kafka: { brokers: "kafka://localhost" }\n');
    const stderr = expect.stringMatching(/fanout\.yaml:3.*sources\.app\.kafka\.brokers.*host:port/s);
    expect(await folder.fanout(['check', '--offline'])).toMatchObject({ status: 2, stderr });
  });
});

describe('fanout send', () => {
  it('asks where to send a file that the config has no topic for', async () => {
    const stderr = expect.stringContaining('--table or --topic');
    expect(await project().fanout(['send', '-'], noteEvent(1))).toMatchObject({ status: 2, stderr });
  });
});

describe('the HTTP routes', () => {
  it.each([
    ['fanout serve', ['serve', '--port', '0']],
    ['a run with a Sanity source', ['run']],
  ])('are served on loopback by %s until a signal', async (_, args) => {
    const running = project(
      'sources: { cms: { sanity: { secret: a-long-secret } } }\ntables: { post: { lake: {} } }',
    ).start(args);
    const address = () => /Listening on (http:\/\/127\.0\.0\.1:\S+)/.exec(running.output.stderr)?.[1];
    const url = await vi.waitUntil(address, { timeout: 30_000 });
    expect((await fetch(`${url}health`)).status).toBe(200);
    expect(await running.stop()).toMatchObject({ status: 0 });
  });
});
