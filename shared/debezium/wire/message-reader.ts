import { FanoutError } from '../../errors.js';
import type { RecordHeader } from '../../record.js';
import { isRow, type Row } from '../../values/value.js';
import { readAvro } from '../avro/avro-binary.js';
import { readAvroJson } from '../avro/avro-json.js';
import { type RegisteredSchema, SchemaRegistry } from '../avro/registry.js';
import { type Framed, framingOf, type SchemaId } from '../avro/schema-id.js';
import { BoundedMap } from '../bounded-map.js';
import { isRecordFault, malformed } from '../faults.js';
import type { DecoderOptions } from '../options.js';
import { isInteger } from '../types/scalars.js';
import { FastJson } from './fast-json.js';
import { hasOnly } from './json.js';
import { JsonMessages } from './json-messages.js';
import { headerNamed, type Message, type Side, SUBJECTS } from './message.js';

const SCHEMAS_KEPT = 1000;
const USUAL_ID_BYTES = 4;
const OPENING_BRACE = 0x7b;

/** Reading is synchronous. This interrupts it; the caller awaits `load` and reads the record again. */
export class SchemaNeeded extends Error {
  constructor(readonly load: (topic: string) => Promise<void>) {
    super('A schema must be fetched first.');
  }
}

/** The set-up's fault, unless other records of the topic can be read: then it is this record's. */
export class SetupOrRecord extends FanoutError {}

/** Turns keys and values into messages, whether they are JSON or name a schema in a registry. */
export class MessageReader {
  readonly json = new JsonMessages();
  private readonly registry: SchemaRegistry | undefined;
  private readonly fast: Record<Side, FastJson> | undefined;
  private readonly schemas = new BoundedMap<string, RegisteredSchema>(SCHEMAS_KEPT);
  private readonly failures = new Map<string, FanoutError>();

  constructor({ schemaRegistry, fastPath = true }: DecoderOptions) {
    this.registry = schemaRegistry && new SchemaRegistry(schemaRegistry);
    const fast = (side: Side): FastJson => new FastJson((bytes) => this.json.read(bytes, SUBJECTS[side]));
    this.fast = fastPath ? { key: fast('key'), value: fast('value') } : undefined;
  }

  /** Lets the next batch ask again for the schemas that could not be had. */
  forgetFailures(): void {
    this.failures.clear();
  }

  read(bytes: Buffer, headers: readonly RecordHeader[], side: Side): Message {
    const mayBeFramed = this.registry !== undefined || bytes[0] !== OPENING_BRACE;
    const framed = mayBeFramed && framingOf(bytes, headers, side, this.registry?.idBytes ?? USUAL_ID_BYTES);
    if (framed) return this.readFramed(framed, headers, side);
    const message = this.fast ? this.fast[side].read(bytes) : this.json.read(bytes, SUBJECTS[side]);
    const { schema, payload } = message;
    return (!schema && isRow(payload) && this.readApicurioJson(payload)) || message;
  }

  private readFramed({ schemaId, body }: Framed, headers: readonly RecordHeader[], side: Side): Message {
    const subject = SUBJECTS[side];
    const { avro, schema } = this.schemaOf(schemaId);
    if (avro && headerNamed(headers, `apicurio.${side}.encoding`)?.toString() !== 'JSON') {
      return { format: 'avro', schema, payload: readAvro(avro, body, subject) };
    }
    return {
      format: avro ? 'avro' : 'json',
      schema,
      payload: readAvroJson(avro, this.json.read(body, subject).payload),
    };
  }

  private readApicurioJson(json: Row): Message | undefined {
    const { schemaId, payload = null } = json;
    if (!isInteger(schemaId) || !(payload === null || isRow(payload)) || !hasOnly(json, 'schemaId', 'payload')) return;
    const schema = this.registry && this.schemaOf({ kind: 'default', id: String(schemaId) }).schema;
    return { format: 'json', schema, payload };
  }

  private schemaOf(schemaId: SchemaId): RegisteredSchema {
    const { registry } = this;
    if (!registry) {
      const remedy = 'If the topic is Avro, give its source a registry: schemaRegistry: { url: "http://…" }.';
      throw new SetupOrRecord('misconfigured', 'The record looks like Avro, and no schema registry is set.', {
        remedy,
      });
    }
    const name = `${schemaId.kind} ${schemaId.id}`;
    const schema = this.schemas.get(name);
    if (schema) return schema;
    throw this.failures.get(name) ?? new SchemaNeeded((topic) => this.load(registry, schemaId, name, topic));
  }

  private async load(registry: SchemaRegistry, schemaId: SchemaId, name: string, topic: string): Promise<void> {
    try {
      const schema = await registry.fetch(schemaId);
      if (schema) {
        this.schemas.set(name, schema);
        return;
      }
      const message = `The schema registry has no schema ${schemaId.id}.`;
      const remedy = 'Check that schemaRegistry names the registry, and the kind of id, that the connector uses.';
      throw (await registry.knowsTopic(topic))
        ? malformed(message)
        : new SetupOrRecord('not-found', message, { remedy });
    } catch (error) {
      if (!(error instanceof SetupOrRecord || isRecordFault(error))) throw error;
      this.failures.set(name, error);
    }
  }
}
