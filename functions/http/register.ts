import type { HttpRequest, HttpResponseInit } from '@azure/functions';
import type { Context } from '../../shared/context.js';
import type { Route } from '../../shared/sink.js';
import { invoke } from '../triggers/invocation.js';
import { app } from '../triggers/library.js';
import { functionName } from '../triggers/plan.js';
import { answer } from './answer.js';

/** The body stays bytes, since signatures are made over them. */
async function toRequest(request: HttpRequest): Promise<Request> {
  const { url, method, headers } = request;
  return new Request(url, { method, headers: [...headers], body: request.body && (await request.arrayBuffer()) });
}

async function toReply(response: Response): Promise<HttpResponseInit> {
  const { status, headers, body } = response;
  return { status, headers: [...headers], body: body && (await response.arrayBuffer()) };
}

export function registerRoute(context: Context, route: Route): void {
  app.http(functionName('http', route.name), {
    route: route.path,
    methods: [...route.methods],
    // `answer` checks the config's keys, so that a route is guarded the same way under `fanout run`.
    authLevel: 'anonymous',
    handler: (request, invocation) =>
      invoke(invocation, async () => toReply(await answer(route, await toRequest(request), context, request.params))),
  });
}
