import { TableClient, type TableEntity, type TableEntityResult, type TransactionAction } from '@azure/data-tables';
import pLimit from 'p-limit';
import { FanoutError } from '../errors.js';
import { inGroupsOf } from '../groups.js';
import {
  AZURE_RETRIES,
  type AzureSettings,
  azureAccountOf,
  azureCredential,
  fromConnectionString,
} from './azure-account.js';
import { packValue, unpackValue, type ValueProperties } from './azure-table-value.js';
import type { ObjectStore } from './object-store.js';
import type { StateEntry, StateStore, StateWrite, Versioned } from './state-store.js';
import { onStatus, storeCall } from './store-call.js';

const SUBJECT = 'Azure Table Storage';
const CALLS_AT_ONCE = 32;
// A transaction takes 100 entities and 4 MiB; JSON can spell a character in six bytes.
const WRITES_PER_TRANSACTION = 100;
const LONGEST_VALUE_IN_TRANSACTION = 5000;
const LOST_RACE = [404, 409, 412];

/** Hex keeps prefixes, and has none of the characters that keys forbid or that a filter would need escaped. */
function encodeKey(text: string): string {
  return `k${Buffer.from(text).toString('hex')}`;
}

function addressOf(space: string, key: string): TableEntity<object> {
  return { partitionKey: encodeKey(space), rowKey: encodeKey(key) };
}

/** A version is the entity's etag, and the spilled object to remove once the entity is replaced. */
function partsOf(version: string | undefined): { etag?: string; spilled?: string } {
  const [etag, spilled] = version?.split('|') ?? [];
  return { etag, spilled };
}

/** State in one Azure table, with a partition for each space. */
class AzureTableStore implements StateStore {
  private readonly limit = pLimit(CALLS_AT_ONCE);

  constructor(
    private readonly table: TableClient,
    private readonly objects: () => Promise<ObjectStore>,
  ) {}

  get(space: string, keys: readonly string[]): Promise<(Versioned | undefined)[]> {
    // Point reads, since a filter on several keys scans the partition.
    return Promise.all(keys.map((key) => this.read(space, key)));
  }

  async swap(space: string, writes: readonly StateWrite[]): Promise<boolean[]> {
    const small = writes.filter(
      ({ value, expected }) =>
        value !== undefined && value.length <= LONGEST_VALUE_IN_TRANSACTION && !partsOf(expected).spilled,
    );
    const groups = inGroupsOf(small, WRITES_PER_TRANSACTION).filter((group) => group.length > 1);
    const committed = await Promise.all(
      groups.map(async (group) => ((await this.writeAll(space, group)) ? group : [])),
    );
    // One lost race rolls a whole transaction back, so its writes are then tried one by one.
    const done = new Set(committed.flat());
    return Promise.all(writes.map((write) => done.has(write) || this.writeOne(space, write)));
  }

  async *scan(space: string, prefix = ''): AsyncIterable<StateEntry> {
    const start = encodeKey(prefix);
    const filter = `PartitionKey eq '${encodeKey(space)}' and RowKey ge '${start}' and RowKey lt '${start}g'`;
    let continuationToken: string | undefined;
    do {
      const page = await this.call(async (abortSignal) => {
        const listing = this.table.listEntities<ValueProperties>({ queryOptions: { filter }, abortSignal });
        const next = await listing.byPage({ continuationToken }).next();
        return next.done ? undefined : next.value;
      });
      for (const entity of page ?? []) {
        const key = Buffer.from(entity.rowKey?.slice(1) ?? '', 'hex').toString();
        const entry = (await this.unpack(entity)) ?? (await this.read(space, key));
        if (entry) yield { key, ...entry };
      }
      continuationToken = page?.continuationToken;
    } while (continuationToken);
  }

  async close(): Promise<void> {}

  private call<T>(call: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    return this.limit(() => storeCall(SUBJECT, call));
  }

  private async unpack(entity: TableEntityResult<ValueProperties>): Promise<Versioned | undefined> {
    const value = await unpackValue(entity, this.objects);
    return value === undefined ? undefined : { value, version: `${entity.etag}|${entity.spilled ?? ''}` };
  }

  private async read(space: string, key: string, unreadableEtag?: string): Promise<Versioned | undefined> {
    const { partitionKey, rowKey } = addressOf(space, key);
    const entity = await this.call((abortSignal) =>
      this.table.getEntity<ValueProperties>(partitionKey, rowKey, { abortSignal }).catch(onStatus([404], undefined)),
    );
    if (!entity) return undefined;
    if (entity.etag === unreadableEtag) {
      throw new FanoutError(
        'not-found',
        `The state in ${space} refers to ${entity.spilled}, which the storage lacks.`,
        {
          remedy: 'Use the storage that this state table was written with, or restore that object.',
        },
      );
    }
    return (await this.unpack(entity)) ?? this.read(space, key, entity.etag);
  }

  private writeAll(space: string, writes: readonly StateWrite[]): Promise<boolean> {
    const actions = writes.map(({ key, expected, value }): TransactionAction => {
      const entity = { ...addressOf(space, key), text: value };
      return expected === undefined
        ? ['create', entity]
        : ['update', entity, 'Replace', { etag: partsOf(expected).etag }];
    });
    return this.call((abortSignal) =>
      this.table.submitTransaction(actions, { abortSignal }).then(() => true, onStatus(LOST_RACE, false)),
    );
  }

  private async writeOne(space: string, { key, expected, value }: StateWrite): Promise<boolean> {
    if (expected === undefined && value === undefined) return (await this.read(space, key)) === undefined;
    const { etag, spilled } = partsOf(expected);
    const address = addressOf(space, key);
    const entity = value === undefined ? undefined : { ...address, ...(await packValue(value, this.objects)) };
    const send = (abortSignal: AbortSignal): Promise<unknown> => {
      if (!entity) return this.table.deleteEntity(address.partitionKey, address.rowKey, { etag, abortSignal });
      if (etag) return this.table.updateEntity(entity, 'Replace', { etag, abortSignal });
      return this.table.createEntity(entity, { abortSignal });
    };
    const won = await this.call((abortSignal) => send(abortSignal).then(() => true, onStatus(LOST_RACE, false)));
    // A loser's own object stays: the SDK may have lost to its own first try, which then points at it.
    if (won && spilled) await (await this.objects()).delete(spilled);
    return won;
  }
}

export async function openAzureTableStore(
  name: string,
  settings: AzureSettings,
  objects: () => Promise<ObjectStore>,
): Promise<StateStore> {
  const account = settings.stateAccount ? { name: settings.stateAccount } : azureAccountOf(settings);
  const options = { retryOptions: { ...AZURE_RETRIES, maxRetries: 2 } };
  const table =
    'name' in account
      ? new TableClient(`https://${account.name}.table.core.windows.net`, name, await azureCredential(), options)
      : fromConnectionString(() =>
          // Plain HTTP is used only where the connection string asks for it, as Azurite's does.
          TableClient.fromConnectionString(account.connectionString, name, {
            ...options,
            allowInsecureConnection: true,
          }),
        );
  await storeCall(SUBJECT, (abortSignal) => table.createTable({ abortSignal }));
  return new AzureTableStore(table, objects);
}
