import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { searchableTables } from '../../../shared/config/sections/search.js';
import type { Context } from '../../../shared/context.js';
import { lazy } from '../../../shared/lazy.js';
import type { Setup } from '../page/setup.js';

const readBundle = (name: string): Promise<string> => readFile(new URL(`../page/${name}`, import.meta.url), 'utf8');
const bundles = lazy(() => Promise.all([readBundle('main.js'), readBundle('main.css')]));

function sourceOf(inline: string): string {
  return `'sha256-${createHash('sha256').update(inline).digest('base64')}'`;
}

/** The whole page in one reply. It holds no rows and no secret, and names only the tables that are public. */
export async function answerPage(request: Request, { config }: Context): Promise<Response> {
  const [script, style] = await bundles();
  const tables = searchableTables(config);
  const setup: Setup = {
    tables: tables.flatMap(({ name, search }) => (search?.public ? { name, hasTenants: Boolean(search.tenant) } : [])),
    needsTable: tables.length > 1,
    hasTenants: tables.some(({ search }) => search?.tenant),
  };
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Search</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<main id="root" data-setup="${encodeURIComponent(JSON.stringify(setup))}"><noscript>This page needs JavaScript.</noscript></main>
<script>${script}</script>
</body>
</html>
`;
  const policy = `default-src 'none'; script-src ${sourceOf(script)}; style-src ${sourceOf(style)}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  const etag = `"${createHash('sha256').update(html).digest('base64url')}"`;
  const headers = {
    etag,
    'cache-control': 'no-cache',
    'content-security-policy': policy,
    'x-content-type-options': 'nosniff',
  };
  if (request.headers.get('if-none-match') === etag) return new Response(null, { status: 304, headers });
  return new Response(html, { headers: { ...headers, 'content-type': 'text/html; charset=utf-8' } });
}
