import type { HttpReply } from '../../../shared/http.js';
import type { Catalog, TableDefinition, TableUpdate } from './catalog.js';
import { parseExactJson } from './json.js';
import { currentSnapshot, type TableMetadata } from './metadata.js';
import { errorOfCatalog, RestClient, type RestSettings } from './rest-client.js';

function requirementsOf(base: TableMetadata): object[] {
  return [
    { type: 'assert-table-uuid', uuid: base['table-uuid'] },
    { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': currentSnapshot(base)?.['snapshot-id'] ?? null },
    { type: 'assert-current-schema-id', 'current-schema-id': base['current-schema-id'] },
    { type: 'assert-last-assigned-field-id', 'last-assigned-field-id': base['last-column-id'] },
  ];
}

function* actionsOf({ schema, snapshot, properties, expired }: TableUpdate): Iterable<object> {
  if (schema) {
    yield { action: 'add-schema', schema: schema.added, 'last-column-id': schema.lastColumnId };
    yield { action: 'set-current-schema', 'schema-id': -1 };
  }
  if (snapshot) {
    yield { action: 'add-snapshot', snapshot };
    yield { action: 'set-snapshot-ref', 'ref-name': 'main', type: 'branch', 'snapshot-id': snapshot['snapshot-id'] };
  }
  if (properties) yield { action: 'set-properties', updates: properties };
  // Servers built on Iceberg before 1.9 take one id in each action.
  for (const id of expired) yield { action: 'remove-snapshots', 'snapshot-ids': [id] };
}

function pathOf(levels: readonly string[]): string {
  return levels.map(encodeURIComponent).join('%1F');
}

/** False for 409: the thing exists already, or another commit came first. */
function succeeded(reply: HttpReply): boolean {
  if (reply.ok || reply.status === 409) return reply.ok;
  throw errorOfCatalog(reply);
}

export class RestCatalog implements Catalog {
  private readonly client: RestClient;
  private readonly levels: readonly string[];
  private readonly tables: string;

  constructor(settings: RestSettings) {
    this.client = new RestClient(settings);
    this.levels = settings.namespace.split('.');
    this.tables = `namespaces/${pathOf(this.levels)}/tables`;
  }

  async load(name: string): Promise<TableMetadata | undefined> {
    const reply = await this.client.call(`${this.tables}/${encodeURIComponent(name)}`);
    if (reply.status === 404) return undefined;
    if (!reply.ok) throw errorOfCatalog(reply);
    return parseExactJson<{ metadata: TableMetadata }>(reply.text).metadata;
  }

  async create(name: string, { location, schema, partition, properties }: TableDefinition): Promise<void> {
    await this.createNamespace(this.levels);
    const spec = { 'spec-id': 0, fields: partition };
    const table = {
      name,
      location,
      schema,
      'partition-spec': spec,
      properties: { ...properties, 'format-version': '2' },
    };
    await this.ensure(this.tables, encodeURIComponent(name), table);
  }

  async commit(name: string, base: TableMetadata, update: TableUpdate): Promise<boolean> {
    const identifier = { namespace: this.levels, name };
    const request = { identifier, requirements: requirementsOf(base), updates: [...actionsOf(update)] };
    return succeeded(await this.client.call(`${this.tables}/${encodeURIComponent(name)}`, request));
  }

  /** Asks first, since a client may be allowed to create tables but not namespaces. */
  private async createNamespace(levels: readonly string[]): Promise<void> {
    if ((await this.client.call(`namespaces/${pathOf(levels)}`)).status !== 404) return;
    if (levels.length > 1) await this.createNamespace(levels.slice(0, -1));
    await this.ensure('namespaces', pathOf(levels), { namespace: levels });
  }

  /** Iceberg's JDBC catalog answers 500, not 409, to the loser of a close race to create something. */
  private async ensure(collection: string, member: string, definition: object): Promise<void> {
    const reply = await this.client.call(collection, definition);
    if (reply.status < 500 || !(await this.client.call(`${collection}/${member}`)).ok) succeeded(reply);
  }
}
