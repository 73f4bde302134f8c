import type { Config } from '../shared/config/config.js';
import type { Check, Job, Route } from '../shared/sink.js';
import { operationsRoutes } from './operations/routes.js';
import { SINKS } from './sinks.js';

/** In the order to drain them. */
export function jobsOf(config: Config): Job[] {
  return SINKS.flatMap((sink) => sink.jobs?.(config) ?? []);
}

export function routesOf(config: Config): Route[] {
  return [...SINKS.flatMap((sink) => sink.routes?.(config) ?? []), ...operationsRoutes(config)];
}

export function checksOf(config: Config): Check[] {
  return SINKS.flatMap((sink) => sink.checks?.(config) ?? []);
}
