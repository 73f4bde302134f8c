import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  NoSuchKey,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import type { Config } from '../config/config.js';
import { withRetry } from '../retry.js';
import type { ObjectInfo, ObjectStore } from './object-store.js';
import { checkedFolder, checkedPath, withoutPrefix } from './paths.js';
import { onStatus, storeCall } from './store-call.js';

const SUBJECT = 'S3';

function clientFor({ endpoint, region, accessKeyId, secretAccessKey }: Config['s3']): S3Client {
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  return new S3Client({
    endpoint,
    region: region ?? AWS_REGION ?? AWS_DEFAULT_REGION ?? 'us-east-1',
    followRegionRedirects: true,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined,
    // Compatible servers seldom have a host name for each bucket, or know the newer checksums.
    forcePathStyle: Boolean(endpoint ?? AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL),
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}

/** Objects in S3, or in a compatible server that honours `If-None-Match`. */
export class S3Store implements ObjectStore {
  private readonly client: S3Client;

  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
    settings: Config['s3'],
  ) {
    this.client = clientFor(settings);
  }

  async get(path: string): Promise<Buffer | undefined> {
    const command = new GetObjectCommand(this.addressOf(path));
    return storeCall(SUBJECT, async (abortSignal) => {
      try {
        const bytes = await (await this.client.send(command, { abortSignal })).Body?.transformToByteArray();
        return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
      } catch (error) {
        // A missing bucket is a 404 too, and must not pass for an empty store.
        if (error instanceof NoSuchKey) return undefined;
        throw error;
      }
    });
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    const command = new PutObjectCommand({ ...this.addressOf(path), Body: bytes });
    await storeCall(SUBJECT, (abortSignal) => this.client.send(command, { abortSignal }));
  }

  async create(path: string, bytes: Uint8Array): Promise<boolean> {
    const command = new PutObjectCommand({ ...this.addressOf(path), Body: bytes, IfNoneMatch: '*' });
    // A 409 says that another write to the key is under way, not that it succeeded.
    return withRetry({ attempts: 5, firstDelayMs: 50, retries: (error) => error.kind === 'conflict' }, () =>
      storeCall(SUBJECT, (abortSignal) =>
        this.client.send(command, { abortSignal }).then(() => true, onStatus([412], false)),
      ),
    );
  }

  async delete(path: string): Promise<void> {
    const command = new DeleteObjectCommand(this.addressOf(path));
    await storeCall(SUBJECT, (abortSignal) => this.client.send(command, { abortSignal }));
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    const listing = { Bucket: this.bucket, Prefix: this.prefix + checkedFolder(folder) };
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({ ...listing, ContinuationToken });
      const page = await storeCall(SUBJECT, (abortSignal) => this.client.send(command, { abortSignal }));
      for (const { Key = '', Size = 0, LastModified = new Date() } of page.Contents ?? []) {
        // Consoles and Hadoop mark folders with empty objects.
        if (!Key.endsWith('/'))
          yield { path: Key.slice(this.prefix.length), size: Size, modifiedAt: LastModified.getTime() };
      }
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  uri(path: string): string {
    return `s3://${this.bucket}/${this.prefix}${path}`;
  }

  pathOf(uri: string): string | undefined {
    return withoutPrefix(uri.replace(/^s3[an]:/, 's3:'), this.uri(''));
  }

  private addressOf(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + checkedPath(path) };
  }
}
