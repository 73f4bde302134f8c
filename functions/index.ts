import { loadConfig } from '../shared/config/load.js';
import { Context } from '../shared/context.js';
import { assertNotEmbeddedOnAzure } from '../shared/stores/location.js';
import { jobsOf, routesOf } from './app.js';
import { registerRoute } from './http/register.js';
import { errorForHost, hostLogger, logStrayRejections } from './triggers/invocation.js';
import { planTriggers, unreadTables } from './triggers/plan.js';
import { registerTimer, registerTrigger } from './triggers/register.js';

async function registerFunctions(): Promise<void> {
  const config = await loadConfig({ file: process.env.FANOUT_CONFIG || 'fanout.yaml' });
  assertNotEmbeddedOnAzure(config);
  const triggers = planTriggers(config, process.env);
  const warnings = new Set([...unreadTables(config), ...triggers.flatMap(({ binding }) => binding.warnings)]);
  for (const warning of warnings) hostLogger.warn(warning);

  const context = new Context(config, hostLogger);
  for (const trigger of triggers) registerTrigger(context, trigger);
  for (const job of jobsOf(config)) registerTimer(context, job);
  for (const route of routesOf(config)) registerRoute(context, route);
}

// The worker awaits this module, and takes registrations only until then. A failure stops the whole app.
await registerFunctions().catch((cause: unknown) => Promise.reject(errorForHost(cause)));
logStrayRejections();
