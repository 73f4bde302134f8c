import type { HookSettings } from '../../shared/config/sections/builds.js';
import type { ChangedRows } from './changed-rows.js';

export interface HookRequest {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
}

const GITHUB_HEADERS = { accept: 'application/vnd.github+json', 'x-github-api-version': '2022-11-28' };

/** The request that starts a build, in the form that the hook's provider takes. */
export function requestOf(name: string, settings: HookSettings, { tables, complete }: ChangedRows): HookRequest {
  const { provider, token, eventType = name } = settings;
  const url = new URL(settings.url);
  const headers = {
    'user-agent': 'cdc-fanout',
    ...(provider !== 'vercel' && { 'content-type': 'application/json' }),
    ...(provider === 'github' && GITHUB_HEADERS),
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
    ...Object.fromEntries(Object.entries(settings.headers).map(([header, value]) => [header.toLowerCase(), value])),
  };
  if (provider === 'vercel') return { url, headers };

  if (provider === 'netlify' && !url.searchParams.has('trigger_title')) {
    url.searchParams.set('trigger_title', `Changes to ${tables.map(({ table }) => table).join(', ')}`);
  }
  const payload = { hook: name, ids: Object.fromEntries(tables.map(({ table, ids }) => [table, ids])), complete };
  const body = provider === 'github' ? { event_type: eventType, client_payload: payload } : payload;
  return { url, headers, body: JSON.stringify(body) };
}
