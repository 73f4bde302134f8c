import { z } from 'zod';
import type { Config } from '../config.js';
import { count, duration, named, oneOrMany, type Report, secret, secretUrl, text, where } from '../fields.js';

const PROVIDERS = ['vercel', 'netlify', 'github', 'generic'] as const;
const GITHUB_EVENT_TYPE_LENGTH = 100;

export type Provider = (typeof PROVIDERS)[number];

function providerAt(url: string): Provider {
  const { hostname, pathname } = new URL(url);
  if (hostname === 'api.vercel.com') return 'vercel';
  if (hostname === 'api.netlify.com') return 'netlify';
  return /\/repos\/[^/]+\/[^/]+\/dispatches$/.test(pathname) ? 'github' : 'generic';
}

const hook = z
  .strictObject({
    url: secretUrl.describe('The address that starts a build. It is kept out of logs.'),
    provider: z.enum(PROVIDERS).optional().describe('Decides the form of the request. By default the url says it.'),
    token: secret.optional().describe('Sent as a bearer token. GitHub needs one that may write Contents.'),
    headers: z
      .record(z.string().regex(/^[\w-]+$/, 'Use letters, digits, _ and - in a header name.'), secret)
      .default({})
      .describe('More request headers. Their values are kept out of logs.'),
    eventType: text
      .max(GITHUB_EVENT_TYPE_LENGTH)
      .optional()
      .describe("GitHub's event_type. By default the hook's name."),
    quiet: duration.prefault('10s').describe('A build starts once nothing has changed for this long.'),
    maxWait: duration.prefault('2m').describe('A build starts this long after the first change, quiet or not.'),
    maxPerHour: count.default(60).describe('The most builds in any 60 minutes. Later changes wait for the next one.'),
  })
  .transform((settings) => ({ ...settings, provider: settings.provider ?? providerAt(settings.url) }));

const rule = z.strictObject({
  hook: text.describe('A name under builds.'),
  where: where.optional(),
  watch: oneOrMany(text).optional().describe('Only a change to these columns starts a build. By default any does.'),
});

export type HookSettings = z.output<typeof hook>;
export type BuildRule = z.output<typeof rule>;

export const buildsSettings = {
  builds: named(hook).describe('Build hooks of static sites, by name.'),
};

export const buildsTableSettings = {
  builds: z
    .union([z.array(z.union([text, rule])), text, rule])
    .transform((written) =>
      [written].flat().map((item): BuildRule => (typeof item === 'string' ? { hook: item } : item)),
    )
    .optional()
    .describe('The build hooks that a change triggers: each a name, or a hook with a where or watch.'),
};

export function checkBuilds(config: Config, report: Report): void {
  for (const [name, { provider, token, headers, eventType }] of config.builds) {
    const signsIn = token !== undefined || Object.keys(headers).some((header) => /^authorization$/i.test(header));
    if (provider === 'github' && !signsIn) {
      report(['builds', name], 'GitHub needs a token. Add token, with one that may write Contents.');
    }
    if (provider !== 'github' && eventType !== undefined) {
      report(['builds', name, 'eventType'], 'Only GitHub takes this. Remove it, or set provider: github.');
    }
  }
  for (const table of config.tables.values()) {
    for (const [index, { hook }] of (table.builds ?? []).entries()) {
      if (!config.builds.has(hook)) report(['tables', table.name, 'builds', index], `Add ${hook} under builds.`);
    }
  }
}
