import { FanoutError } from '../../errors.js';
import { errorOfReply, send } from '../../http.js';
import { isList, isRow, newRow, type Row, type Value } from '../../values/value.js';
import type { RegistryOptions } from '../options.js';
import { tryParseJson } from '../wire/json.js';
import { readSchema, type Schema } from '../wire/schema.js';
import { AvroSchemas, type AvroType } from './avro-type.js';
import type { SchemaId } from './schema-id.js';

const SUBJECT = 'The schema registry';
const CHECK_URL = "Check the source's schemaRegistry.url.";

/** `avro` is absent where the messages are JSON, and `schema` too where a JSON Schema describes them. */
export interface RegisteredSchema {
  readonly avro?: AvroType;
  readonly schema?: Schema;
}

/** A schema's text, and the paths of the schemas whose names it uses. */
interface Entry {
  readonly content: Value;
  readonly references: readonly string[];
}

function segment(part: Value | undefined): string {
  return encodeURIComponent(typeof part === 'string' || typeof part === 'number' ? part : 'default');
}

function rowsIn(list: Value | undefined): Row[] {
  return isList(list) ? list.filter(isRow) : [];
}

/** A client of Confluent's API, or of Apicurio's own where the URL ends in `/apis/registry/v2` or `v3`. */
export class SchemaRegistry {
  readonly idBytes: number;
  private readonly url: string;
  private readonly apicurioVersion: string | undefined;

  constructor(private readonly options: RegistryOptions) {
    this.url = options.url.replace(/\/+$/, '');
    this.apicurioVersion = /\/apis\/registry\/(v\d)$/.exec(this.url)?.[1];
    this.idBytes = options.idBytes ?? (this.apicurioVersion === 'v2' ? 8 : 4);
  }

  /** Undefined when the registry has no such schema. */
  async fetch(schemaId: SchemaId): Promise<RegisteredSchema | undefined> {
    const entry = await this.entry(this.pathOf(schemaId));
    if (!entry) return undefined;
    const { content } = entry;
    if (isRow(content) && content.type === 'struct') return { schema: readSchema(content) };
    if (isRow(content) && (content.type === 'object' || '$schema' in content || 'oneOf' in content)) return {};
    const avro = await this.compile(entry, new AvroSchemas(), new Set());
    return { avro, schema: avro.schema };
  }

  /** Whether the topic's producer registers its schemas here, which shows that this is the right registry. */
  async knowsTopic(topic: string): Promise<boolean> {
    // With Apicurio's own API, an unknown id may also mean that idKind or idBytes is wrong.
    return !this.apicurioVersion && (await this.get(`/subjects/${segment(`${topic}-value`)}/versions`)) !== undefined;
  }

  /** Throws unless a registry answers, and accepts the credentials. */
  async check(): Promise<void> {
    if ((await this.get(this.apicurioVersion ? '/search/artifacts?limit=1' : '/subjects')) !== undefined) return;
    throw new FanoutError('not-found', `${SUBJECT} is not at that address.`, { remedy: CHECK_URL });
  }

  private pathOf({ kind, id }: SchemaId): string {
    if (this.apicurioVersion) {
      const usual = this.options.idKind ?? (this.apicurioVersion === 'v2' ? 'globalId' : 'contentId');
      return `/ids/${kind === 'default' ? usual : kind}s/${id}`;
    }
    if (kind !== 'globalId') return `/schemas/${kind === 'guid' ? 'guids' : 'ids'}/${id}`;
    const remedy = 'End schemaRegistry.url in /apis/registry/v2 or /apis/registry/v3.';
    throw new FanoutError('misconfigured', "The records hold Apicurio's global ids, which only its own API knows.", {
      remedy,
    });
  }

  private async compile(entry: Entry, schemas: AvroSchemas, read: Set<string>): Promise<AvroType> {
    for (const path of entry.references) {
      if (read.has(path)) continue;
      read.add(path);
      const referenced = await this.entry(path);
      if (!referenced) throw new FanoutError('not-found', `${SUBJECT} lacks ${path}, which another schema refers to.`);
      await this.compile(referenced, schemas, read);
    }
    return schemas.read(entry.content);
  }

  private entry(path: string): Promise<Entry | undefined> {
    return this.apicurioVersion ? this.apicurioEntry(path) : this.confluentEntry(path);
  }

  private async confluentEntry(path: string): Promise<Entry | undefined> {
    const reply = await this.get(path);
    if (reply === undefined) return undefined;
    const { schema, references } = isRow(reply) ? reply : newRow();
    return {
      content: this.parse(typeof schema === 'string' ? schema : ''),
      references: rowsIn(references).map((to) => `/subjects/${segment(to.subject)}/versions/${segment(to.version)}`),
    };
  }

  private async apicurioEntry(path: string): Promise<Entry | undefined> {
    const content = await this.get(
      this.apicurioVersion !== 'v2' && path.startsWith('/groups') ? `${path}/content` : path,
    );
    if (content === undefined) return undefined;
    const references = rowsIn(await this.get(`${path}/references`)).map(
      (to) => `/groups/${segment(to.groupId)}/artifacts/${segment(to.artifactId)}/versions/${segment(to.version)}`,
    );
    return { content, references };
  }

  private async get(path: string): Promise<Value | undefined> {
    const { username, password = '', token } = this.options;
    const basic = username && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
    const authorization = token ? `Bearer ${token}` : basic;
    const reply = await send(this.url + path, { subject: SUBJECT, headers: authorization ? { authorization } : {} });
    if (reply.status === 404) return undefined;
    if (!reply.ok) throw errorOfReply(SUBJECT, reply);
    return this.parse(reply.text);
  }

  private parse(text: string): Value {
    const json = tryParseJson(text);
    if (json !== undefined) return json;
    const remedy = `${CHECK_URL} Protobuf is not supported: give the connector an Avro or JSON converter.`;
    throw new FanoutError('misconfigured', `${SUBJECT} answered with neither an Avro nor a JSON schema.`, { remedy });
  }
}
