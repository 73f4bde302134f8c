import { portableName } from '../../shared/config/config.js';
import type { HookSettings } from '../../shared/config/sections/builds.js';
import type { Context } from '../../shared/context.js';
import type { Job, SinkDefinition } from '../../shared/sink.js';
import type { BuildHook } from './build-hook.js';

const JOB_NAME_LENGTH = 60;
const LOOKS_PER_WAIT = 5;
const LONGEST_LOOK_SECONDS = 30;

async function hookOf(context: Context, name: string): Promise<BuildHook> {
  return (await import('./build-hook.js')).BuildHook.open(context, name);
}

/** Each hook has its own job, so that a slow one delays no other. */
function jobOf(name: string, { quiet, maxWait }: HookSettings): Job {
  const seconds = Math.floor(Math.min(quiet, maxWait) / 1000 / LOOKS_PER_WAIT);
  return {
    name: portableName(`builds-${name}`, JOB_NAME_LENGTH),
    everySeconds: Math.min(LONGEST_LOOK_SECONDS, Math.max(1, seconds)),
    run: async (context) => (await hookOf(context, name)).triggerIfDue(),
    drain: async (context) => (await hookOf(context, name)).drainOwn(),
  };
}

export const builds: SinkDefinition = {
  name: 'builds',
  serves: (table) => Boolean(table.builds?.length),
  open: async (context, table) => (await import('./sink.js')).openBuildsSink(context, table),
  jobs: (config) => [...config.builds].map(([name, settings]) => jobOf(name, settings)),
  async figures(context, table) {
    const names = new Set(table.builds?.map(({ hook }) => hook));
    const waiting = await Promise.all([...names].map(async (name) => (await hookOf(context, name)).awaits(table.name)));
    return { buildsWaiting: waiting.filter(Boolean).length };
  },
};
