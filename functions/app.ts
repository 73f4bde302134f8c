import type { Config } from '../shared/config/config.js';
import type { Check, Job, Route } from '../shared/sink.js';
import { operationsRoutes } from './operations/routes.js';
import { sanity } from './sanity/index.js';
import { SINKS } from './sinks.js';

/** In the order to drain them: Sanity's feed the sinks. */
export function jobsOf(config: Config): Job[] {
  return [sanity, ...SINKS].flatMap((part) => part.jobs?.(config) ?? []);
}

export function routesOf(config: Config): Route[] {
  return [...[sanity, ...SINKS].flatMap((part) => part.routes?.(config) ?? []), ...operationsRoutes(config)];
}

export function checksOf(config: Config): Check[] {
  return SINKS.flatMap((sink) => sink.checks?.(config) ?? []);
}
