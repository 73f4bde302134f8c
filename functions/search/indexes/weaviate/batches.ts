import pLimit from 'p-limit';
import { FanoutError } from '../../../../shared/errors.js';
import { inGroupsOf } from '../../../../shared/groups.js';
import type { Address, IndexObject } from '../search-index.js';
import { bodyOf, failureOf, messageOf, type Rest, SUBJECT, saysAbsent } from './rest.js';

const OBJECTS_PER_REQUEST = 250;
const IDS_PER_REQUEST = 1000;
const REQUESTS_AT_ONCE = 4;

interface ObjectResult {
  readonly errors?: { readonly error?: readonly { readonly message: string }[] };
}

interface DeleteResults {
  readonly matches: number;
  readonly limit: number;
  readonly objects?: readonly ObjectResult[] | null;
}

function toJson(collection: string, { id, tenant, properties, vector }: IndexObject): string {
  const json = JSON.stringify({ class: collection, id, tenant, properties });
  return vector ? `${json.slice(0, -1)},"vector":[${vector.join()}]}` : json;
}

/** Lets every request end before it fails, so that no write is still on its way when the batch is tried again. */
async function inParallel<Item, Result>(
  items: readonly Item[],
  run: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const limit = pLimit(REQUESTS_AT_ONCE);
  const pending = items.map((item) => limit(() => run(item)));
  await Promise.allSettled(pending);
  return Promise.all(pending);
}

async function upsertGroup(rest: Rest, objects: readonly string[]): Promise<(FanoutError | undefined)[]> {
  const reply = await rest.call('POST', 'batch/objects', `{"fields":["id"],"objects":[${objects.join()}]}`);
  if (reply.status === 413) {
    if (objects.length === 1)
      return [new FanoutError('record-too-large', `${SUBJECT} refused the object as too large.`)];
    const half = objects.length >> 1;
    return [...(await upsertGroup(rest, objects.slice(0, half))), ...(await upsertGroup(rest, objects.slice(half)))];
  }
  if (reply.status === 422) throw failureOf(messageOf(reply), 'a batch');
  const results = bodyOf<{ result?: ObjectResult }[]>(reply);
  if (results?.length !== objects.length)
    throw new FanoutError('unavailable', `${SUBJECT} did not answer for every object.`);
  // The call succeeds even when objects fail.
  return results.map(({ result }) => {
    const message = result?.errors?.error?.[0]?.message;
    const error = message === undefined ? undefined : failureOf(message, 'to store an object');
    if (error && error.fault !== 'record') throw error;
    return error;
  });
}

/** Uses the REST batch route, since weaviate-client's `insertMany` waits half a second before it sends. */
export async function upsertObjects(
  rest: Rest,
  collection: string,
  objects: readonly IndexObject[],
): Promise<(FanoutError | undefined)[]> {
  const send = (group: readonly IndexObject[]): Promise<(FanoutError | undefined)[]> =>
    upsertGroup(
      rest,
      group.map((object) => toJson(collection, object)),
    );
  return (await inParallel(inGroupsOf(objects, OBJECTS_PER_REQUEST), send)).flat();
}

async function removeGroup(rest: Rest, collection: string, tenant: string | undefined, ids: string[]): Promise<void> {
  const match = { class: collection, where: { path: ['id'], operator: 'ContainsAny', valueTextArray: ids } };
  const reply = await rest.call('DELETE', `batch/objects${tenant ? `?tenant=${tenant}` : ''}`, {
    match,
    output: 'minimal',
  });
  if (!reply.ok && saysAbsent(messageOf(reply))) return;
  if (reply.status === 422) throw failureOf(messageOf(reply), 'a delete');
  const { matches, limit, objects } = bodyOf<{ results: DeleteResults }>(reply).results;
  const message = objects?.find(({ errors }) => errors)?.errors?.error?.[0]?.message;
  if (message !== undefined) throw failureOf(message, 'to delete an object');
  // A call stops at the server's QUERY_MAXIMUM_RESULTS, and reports no error for the rest.
  if (limit > 0 && matches >= limit) await removeGroup(rest, collection, tenant, ids);
}

export async function removeObjects(rest: Rest, collection: string, addresses: readonly Address[]): Promise<void> {
  const byTenant = new Map<string | undefined, string[]>();
  for (const { id, tenant } of addresses) {
    if (!byTenant.get(tenant)?.push(id)) byTenant.set(tenant, [id]);
  }
  const groups = [...byTenant].flatMap(([tenant, all]) =>
    inGroupsOf(all, IDS_PER_REQUEST).map((ids) => ({ tenant, ids })),
  );
  await inParallel(groups, ({ tenant, ids }) => removeGroup(rest, collection, tenant, ids));
}
