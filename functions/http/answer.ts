import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';
import type { Route } from '../../shared/sink.js';
import { refuseAccess } from './access.js';

/** Runs a route for either host. A `usage` error is the caller's to read; the causes of others stay in the log. */
export async function answer(
  route: Route,
  request: Request,
  context: Context,
  params: Readonly<Record<string, string>>,
): Promise<Response> {
  try {
    return refuseAccess(context.config, route.access, request) ?? (await route.handle(request, context, params));
  } catch (cause) {
    const error = classify(cause);
    if (error.kind === 'usage') return Response.json({ error: redact(error.message) }, { status: 400 });
    context.log.error(error.message, { route: route.name, kind: error.kind, remedy: error.remedy });
    const status = error.fault === 'transient' ? 503 : 500;
    return Response.json({ error: 'The request failed; the log of cdc-fanout has the cause.' }, { status });
  }
}
