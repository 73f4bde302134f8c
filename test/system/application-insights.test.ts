import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { captureText } from '../support/captures.js';
import { fanout } from '../support/cli.js';
import { scratchFolder } from '../support/context.js';
import { run } from './stack/process.js';

test("the real exporter sends a run's spans and metrics to a stand-in for the ingestion endpoint", async () => {
  const cwd = scratchFolder();
  const [key, cert] = [join(cwd, 'key.pem'), join(cwd, 'cert.pem')];
  // The exporter speaks only HTTPS.
  const selfSigned = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=ingestion -addext subjectAltName=IP:127.0.0.1';
  await run('openssl', [...selfSigned.split(' '), '-keyout', key, '-out', cert]);
  const received: { data: { baseData: { name?: string; metrics?: { name: string; value: number }[] } } }[] = [];
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, async (request, response) => {
    const items = (await json(request)) as typeof received;
    received.push(...items);
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ itemsReceived: items.length, itemsAccepted: items.length, errors: [] }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());

  const endpoint = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const env = {
    APPLICATIONINSIGHTS_CONNECTION_STRING: `InstrumentationKey=00000000-0000-4000-8000-000000000001;IngestionEndpoint=${endpoint};LiveEndpoint=${endpoint}`,
    APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
    NODE_EXTRA_CA_CERTS: cert,
    NO_PROXY: '127.0.0.1',
  };
  const { status } = await fanout(['run', '--from', '-'], { cwd, env, input: captureText('postgres-shop') });

  const items = received.map(({ data }) => data.baseData);
  expect(status).toBe(0);
  expect(items).toContainEqual(expect.objectContaining({ name: 'lake products' }));
  expect(items.flatMap(({ metrics = [] }) => metrics)).toContainEqual(
    expect.objectContaining({ name: 'fanout.records', value: 140 }),
  );
});
