import type { Config } from '../../shared/config/config.js';
import type { Route } from '../../shared/sink.js';
import { runsOnAzure } from '../../shared/stores/location.js';

const health: Route = {
  name: 'health',
  methods: ['GET'],
  path: 'health',
  access: 'public',
  handle: async (_, context) => (await import('./health.js')).healthReply(context),
};

const status: Route = {
  name: 'status',
  methods: ['GET'],
  path: 'status',
  access: 'key',
  async handle(request, context) {
    const report = await (await import('./status.js')).readStatus(context);
    if (request.headers.get('accept')?.includes('text/html'))
      return (await import('./status-page.js')).statusPage(report);
    return Response.json(report, { headers: { 'cache-control': 'no-store' } });
  },
};

export function operationsRoutes({ http }: Config): Route[] {
  const metrics: Route = {
    name: 'metrics',
    methods: ['GET'],
    path: 'metrics',
    access: (http.key ?? http.adminKey) ? 'key' : 'public',
    handle: async (_, context) => (await import('./prometheus.js')).prometheusReply(context),
  };
  // On Azure the instance that answers a request is not one that handles batches, and has counted nothing.
  return runsOnAzure() ? [health, status] : [health, status, metrics];
}
