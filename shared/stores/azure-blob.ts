import { buffer } from 'node:stream/consumers';
import {
  type BlobRequestConditions,
  BlobServiceClient,
  type BlockBlobClient,
  type ContainerClient,
} from '@azure/storage-blob';
import {
  AZURE_RETRIES,
  type AzureSettings,
  azureAccountOf,
  azureCredential,
  fromConnectionString,
} from './azure-account.js';
import type { ObjectInfo, ObjectStore } from './object-store.js';
import { checkedFolder, checkedPath, withoutPrefix } from './paths.js';
import { onStatus, storeCall } from './store-call.js';

const SUBJECT = 'Azure Blob Storage';

function baseUriOf(container: ContainerClient, scheme: AzureSettings['scheme']): string {
  const { containerName, accountName } = container;
  const cloud = /\.blob\.(core\..+)$/.exec(new URL(container.url).hostname)?.[1];
  // An emulator has no Data Lake endpoint, so only the spelling that goes through the Blob API reaches it.
  const chosen = scheme ?? (cloud ? 'abfss' : 'az');
  if (chosen === 'az') return `az://${containerName}/`;
  return `${chosen}://${containerName}@${accountName}.${chosen === 'abfss' ? 'dfs' : 'blob'}.${cloud ?? 'core.windows.net'}/`;
}

/** Objects as block blobs, in an account with or without a hierarchical namespace (ADLS Gen2). */
class AzureBlobStore implements ObjectStore {
  constructor(
    private readonly container: ContainerClient,
    private readonly prefix: string,
    private readonly baseUri: string,
  ) {}

  async get(path: string): Promise<Buffer | undefined> {
    const blob = this.blobOf(path);
    return storeCall(SUBJECT, async (abortSignal) => {
      const reply = await blob.download(0, undefined, { abortSignal }).catch(onStatus([404], undefined));
      return reply?.readableStreamBody && buffer(reply.readableStreamBody);
    });
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    const blob = this.blobOf(path);
    await storeCall(SUBJECT, (abortSignal) => this.upload(blob, bytes, {}, abortSignal));
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    const blob = this.blobOf(path);
    return storeCall(SUBJECT, async (abortSignal) => {
      try {
        await this.upload(blob, bytes, { ifNoneMatch: '*' }, abortSignal);
        return true;
      } catch (error) {
        // Other conflicts, such as a container being deleted, share these statuses and do not mean "taken".
        if (/^(BlobAlreadyExists|ConditionNotMet)$/.test(String((error as { code?: string }).code))) return false;
        throw error;
      }
    });
  }

  async delete(path: string): Promise<void> {
    const blob = this.blobOf(path);
    await storeCall(SUBJECT, (abortSignal) => blob.delete({ abortSignal }).catch(onStatus([404], undefined)));
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    const prefix = this.prefix + checkedFolder(folder);
    let continuationToken: string | undefined;
    do {
      const page = await storeCall(SUBJECT, async (abortSignal) => {
        const listing = this.container.listBlobsFlat({ prefix, includeMetadata: true, abortSignal });
        const next = await listing
          .byPage({ continuationToken })
          .next()
          .catch(onStatus([404], undefined));
        return next?.done ? undefined : next?.value;
      });
      for (const { name, metadata, properties } of page?.segment.blobItems ?? []) {
        // A hierarchical namespace lists its folders as empty blobs.
        if (metadata?.hdi_isfolder === 'true') continue;
        const path = name.slice(this.prefix.length);
        yield { path, size: properties.contentLength ?? 0, modifiedAt: properties.lastModified.getTime() };
      }
      continuationToken = page?.continuationToken;
    } while (continuationToken);
  }

  uri(path: string): string {
    return this.baseUri + this.prefix + path;
  }

  pathOf(uri: string): string | undefined {
    const [, container, account, path] =
      /^(?:abfss?|wasbs?|az|azure):\/\/([^@/]+)(?:@([^./]+)[^/]*)?\/(.*)$/.exec(uri) ?? [];
    const ours = container === this.container.containerName && (!account || account === this.container.accountName);
    return ours ? withoutPrefix(path, this.prefix) : undefined;
  }

  private blobOf(path: string): BlockBlobClient {
    return this.container.getBlockBlobClient(this.prefix + checkedPath(path));
  }

  private async upload(
    blob: BlockBlobClient,
    bytes: Uint8Array,
    conditions: BlobRequestConditions,
    abortSignal: AbortSignal,
  ): Promise<void> {
    const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    const upload = (): Promise<unknown> => blob.upload(body, body.length, { conditions, abortSignal });
    if (await upload().catch(onStatus([404], undefined))) return;
    await this.container.createIfNotExists({ abortSignal });
    await upload();
  }
}

export async function openBlobContainer(name: string, settings: AzureSettings): Promise<ContainerClient> {
  const account = azureAccountOf(settings);
  const options = { retryOptions: { ...AZURE_RETRIES, maxTries: 3 } };
  const service =
    'name' in account
      ? new BlobServiceClient(`https://${account.name}.blob.core.windows.net`, await azureCredential(), options)
      : fromConnectionString(() => BlobServiceClient.fromConnectionString(account.connectionString, options));
  return service.getContainerClient(name);
}

export async function openAzureBlobStore(name: string, prefix: string, settings: AzureSettings): Promise<ObjectStore> {
  const container = await openBlobContainer(name, settings);
  return new AzureBlobStore(container, prefix, baseUriOf(container, settings.scheme));
}
