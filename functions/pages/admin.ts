import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { Outbox } from './outbox/outbox.js';
import { overviewOf, overviewOfSites } from './overview.js';
import { Sites } from './sites.js';

/** Removes a registered site with all that waits for it. False when there is no such site. */
export async function removeSite(context: Context, name: string): Promise<boolean> {
  if (!(await (await Sites.open(context)).unregister(name))) return false;
  await new Outbox(await context.state(), name).clear();
  return true;
}

async function settingsIn(request: Request): Promise<unknown> {
  try {
    return await request.json();
  } catch {
    throw new FanoutError('usage', 'Send the site as JSON, such as {"url": "https://…", "secret": "…"}.');
  }
}

export async function answerSiteList(context: Context): Promise<Response> {
  return Response.json({ sites: await overviewOfSites(context) });
}

export async function answerSite(request: Request, context: Context, name: string): Promise<Response> {
  const notFound = Response.json({ error: 'There is no such site.' }, { status: 404 });
  if (request.method === 'DELETE')
    return (await removeSite(context, name)) ? new Response(null, { status: 204 }) : notFound;
  const sites = await Sites.open(context);
  const isNew = request.method === 'PUT' && (await sites.register(name, await settingsIn(request)));
  const site = await sites.get(name);
  return site ? Response.json(await overviewOf(context, site), { status: isNew ? 201 : 200 }) : notFound;
}
