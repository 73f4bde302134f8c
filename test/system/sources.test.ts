import { afterAll, beforeAll, expect, test } from 'vitest';
import { SchemaRegistry } from '../../shared/debezium/avro/registry.js';
import { DebeziumDecoder } from '../../shared/debezium/index.js';
import {
  DECODED_ROW,
  envelopeSchema,
  framed,
  INSERT_BYTES,
  idBytes,
  KEY_BYTES,
  KEY_SCHEMA,
  ROW_SCHEMA,
} from '../support/avro.js';
import { decode, records } from '../support/debezium.js';
import { startProxy } from './stack/proxy.js';
import { startSchemaRegistry } from './stack/schema-registry.js';

let registry: Awaited<ReturnType<typeof startSchemaRegistry>>;

beforeAll(async () => {
  registry = await startSchemaRegistry();
});
afterAll(() => registry?.stop());

async function post(url: string, body: unknown, headers: Record<string, string>) {
  const reply = await fetch(url, { method: 'POST', body: JSON.stringify(body), headers });
  expect(reply.status, await reply.clone().text()).toBe(200);
  return reply.json();
}

async function registerSubject(subject: string, schema: unknown): Promise<number> {
  const headers = { 'content-type': 'application/vnd.schemaregistry.v1+json' };
  return (await post(`${registry.url}/subjects/${subject}/versions`, { schema: JSON.stringify(schema) }, headers)).id;
}

function registerArtifact(id: string, schema: unknown, references: object[] = []) {
  const headers = {
    'content-type': 'application/create.extended+json',
    'x-registry-artifactid': id,
    'x-registry-artifacttype': 'AVRO',
  };
  return post(
    `${registry.apicurioUrl}/groups/default/artifacts`,
    { content: JSON.stringify(schema), references },
    headers,
  );
}

async function confluentInsert() {
  return {
    key: framed(await registerSubject('shop.public.items-key', KEY_SCHEMA), KEY_BYTES),
    value: framed(await registerSubject('shop.public.items-value', envelopeSchema()), INSERT_BYTES),
  };
}

test("Confluent's framing is read through the compatible API, and an unknown id is one dead letter", async () => {
  const sent = [{ value: framed(9999, INSERT_BYTES) }, await confluentInsert()];
  const { rows, errors } = await decode(sent, { schemaRegistry: { url: registry.url } }, 1);
  expect(rows).toEqual([DECODED_ROW]);
  expect(errors.map(({ message }) => message)).toEqual(['The schema registry has no schema 9999.']);
});

test("each of Apicurio's framings is read through its own API, with the row's schema as a reference", async () => {
  const name = 'shop.public.items.Value';
  const { version } = await registerArtifact('row', ROW_SCHEMA);
  const references = [{ artifactId: 'row', version, name }];
  const { globalId, contentId } = await registerArtifact('envelope', envelopeSchema(name), references);
  const framings = [
    [{}, { value: INSERT_BYTES, headers: { 'apicurio.value.globalId': idBytes(globalId, 8) } }],
    [{}, { value: INSERT_BYTES, headers: { 'apicurio.value.contentId': idBytes(contentId, 8) } }],
    [{}, { value: framed(globalId, INSERT_BYTES, 8) }],
    [{ idBytes: 4 }, { value: framed(globalId, INSERT_BYTES) }],
    [{ idBytes: 4, idKind: 'contentId' }, { value: framed(contentId, INSERT_BYTES) }],
  ] as const;
  for (const [settings, sent] of framings) {
    const { rows } = await decode([sent], { key: ['id'], schemaRegistry: { url: registry.apicurioUrl, ...settings } });
    expect(rows, JSON.stringify(settings)).toEqual([DECODED_ROW]);
  }
});

test('an outage fails the batch as transient, and does not touch schemas already fetched', async () => {
  const proxy = await startProxy(registry.port);
  try {
    const decoder = new DebeziumDecoder({
      schemaRegistry: { url: registry.url.replace(`:${registry.port}`, `:${proxy.port}`) },
    });
    const batch = records(await confluentInsert());
    await proxy.cut();
    await expect(decoder.decode(batch)).rejects.toMatchObject({ fault: 'transient' });
    await proxy.mend();
    expect(await decoder.decode(batch)).toMatchObject([{ kind: 'change' }]);
    await proxy.cut();
    expect(await decoder.decode(batch)).toMatchObject([{ kind: 'change' }]);
  } finally {
    await proxy.stop();
  }
});

test('the check passes for both APIs, and fails for a path where no registry is', async () => {
  for (const url of [registry.url, registry.apicurioUrl]) await new SchemaRegistry({ url }).check();
  await expect(new SchemaRegistry({ url: `${registry.url}/nothing` }).check()).rejects.toMatchObject({
    fault: 'setup',
  });
});
