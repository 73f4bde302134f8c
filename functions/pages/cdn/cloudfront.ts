import { randomUUID } from 'node:crypto';
import { CloudFrontClient, CreateInvalidationCommand } from '@aws-sdk/client-cloudfront';
import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import { digestOf } from '../../../shared/digest.js';
import { classify, FanoutError } from '../../../shared/errors.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { type Targets, widen } from './targets.js';
import { type Purge, TIMEOUT_MS } from './vendor.js';

type Settings = NonNullable<CdnSettings['cloudfront']>;

// One call a second holds one wildcard and 150 paths or tags in all. Some accounts allow 15 wildcards in progress.
const MS_PER_CALL = 1000;
const PATHS_PER_CALL = 150;
const WILDCARDS_PER_PURGE = 10;
const LONGEST_PATH = 4000;

/** CloudFront refuses `~` in either spelling, and `*` before the end, so the wildcard starts there. */
function prefixOf(path: string): string {
  const prefix = path.replace(/[~*].*/, '');
  return prefix.length < LONGEST_PATH ? prefix : prefix.slice(0, LONGEST_PATH - 1).replace(/%.?$/, '');
}

/** The paths of each call. Only a wildcard covers a page's query variants. */
function planCalls({ pages, folders, tags }: Targets): string[][] {
  // `/*` would empty the whole cache for the sake of the home page.
  const prefixes = widen(
    [...pages.map((page) => (page === '/' ? '/?' : page)), ...folders].map(prefixOf),
    WILDCARDS_PER_PURGE,
  );
  if (prefixes.includes('/')) return [['/*']];
  const validTags = tags.filter((tag) => /^[!-+\--~]+$/.test(tag)).map((tag) => `#${tag}`);
  const exact = inGroupsOf([...(pages.includes('/') ? ['/'] : []), ...validTags], PATHS_PER_CALL - 1);
  return Array.from({ length: Math.max(prefixes.length, exact.length) }, (_, at) => [
    ...(exact[at] ?? []),
    ...prefixes.slice(at, at + 1).map((prefix) => `${prefix}*`),
  ]);
}

function clientOf({ context }: Purge, { credentials, endpoint }: Settings): Promise<CloudFrontClient> {
  return context.resource(`pages/cloudfront/${digestOf(JSON.stringify([credentials, endpoint]))}`, async () => {
    const requestHandler = { connectionTimeout: TIMEOUT_MS, requestTimeout: TIMEOUT_MS, throwOnRequestTimeout: true };
    const client = new CloudFrontClient({ region: 'us-east-1', maxAttempts: 1, requestHandler, credentials, endpoint });
    context.onClose(async () => client.destroy());
    return client;
  });
}

/** The SDK's messages can quote paths, which hold row values. */
function errorOf(cause: unknown, subject: string): FanoutError {
  const { name, $metadata } = cause as Error & { $metadata?: { httpStatusCode?: number } };
  const error = classify(cause, subject);
  if (!$metadata?.httpStatusCode) return error;
  const kind = /^(TooMany|Throttl)/.test(name) ? 'throttled' : error.kind;
  return new FanoutError(kind, `${subject} answered HTTP ${$metadata.httpStatusCode} (${name}).`);
}

export async function purgeCloudFront(purge: Purge, settings: Settings): Promise<void> {
  const client = await clientOf(purge, settings);
  for (const paths of planCalls(purge.targets)) {
    await purge.pacer.wait(0);
    const command = new CreateInvalidationCommand({
      DistributionId: settings.distributionId,
      // A reference that was used before purges nothing.
      InvalidationBatch: { CallerReference: randomUUID(), Paths: { Quantity: paths.length, Items: paths } },
    });
    try {
      await client.send(command, { abortSignal: purge.pacer.signal });
    } catch (cause) {
      throw errorOf(cause, purge.subject);
    } finally {
      // Counted from the answer, since this limit allows no burst to make up for a call that was slow to arrive.
      purge.pacer.nextAt = Date.now() + MS_PER_CALL;
    }
  }
}
