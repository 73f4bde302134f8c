import { readFile } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { parseDocument } from 'yaml';
import { removeSite } from '../../functions/pages/admin.js';
import { Outbox } from '../../functions/pages/outbox/outbox.js';
import { overviewOf, overviewOfSites } from '../../functions/pages/overview.js';
import { noSuchSite, Sites } from '../../functions/pages/sites.js';
import type { Context } from '../../shared/context.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions, positiveInteger, withContext } from '../command-context.js';
import { formatTable, plural, printable } from '../print.js';

interface Options extends ConfigOptions {
  readonly json?: boolean;
  readonly url?: string;
  readonly secret?: string;
  readonly secretEnv?: string;
  readonly file?: string;
  readonly all?: boolean;
  readonly limit: number;
}

async function list(context: Context, { json }: Options): Promise<string> {
  const sites = await overviewOfSites(context);
  if (json) return JSON.stringify({ sites });
  if (sites.length === 0) return 'There are no sites. Add one under sites: in the config, or with `fanout sites add`.';
  const rows = sites.map((site) => [
    site.name,
    site.url,
    site.from,
    ...[site.waiting, site.purges, site.failing].map(String),
  ]);
  return formatTable(['site', 'url', 'from', 'waiting', 'purges', 'failing'], rows);
}

async function show(context: Context, { json, limit }: Options, name: string): Promise<string> {
  const overview = await overviewOf(context, await (await Sites.open(context)).named(name));
  const all = await new Outbox(await context.state(), name).all();
  const entries = all
    .sort((a, b) => b.attempts - a.attempts)
    .slice(0, limit)
    .map(({ lane, kind, value, attempts }) => ({ lane, kind, value, attempts }));
  if (json) return JSON.stringify({ ...overview, entries });
  const lines = [`${name}: ${overview.url}`, overview.error ? `Last error: ${overview.error}` : []]
    .flat()
    .map(printable);
  if (all.length === 0) return [...lines, 'Nothing waits.'].join('\n');
  const rows = entries.map(({ lane, kind, value, attempts }) => [lane, kind, value, String(attempts)]);
  const rest = all.length > limit ? `and ${plural(all.length - limit, 'more', 'more')}` : [];
  return [lines, formatTable(['lane', 'kind', 'value', 'attempts'], rows, 100), rest].flat().join('\n');
}

async function readSettings(file: string): Promise<object> {
  const content = await (file === '-' ? text(process.stdin) : readFile(file, 'utf8')).catch((cause: unknown) => {
    throw new FanoutError('usage', `Cannot read ${file}: ${classify(cause).message}`);
  });
  // The parser's own messages quote the text, which holds secrets.
  const document = parseDocument(content);
  const [error] = document.errors;
  const settings: unknown = error ? undefined : document.toJS();
  if (typeof settings === 'object' && settings !== null && !Array.isArray(settings)) return settings;
  const place = error?.linePos ? `${file}:${error.linePos[0].line}` : file;
  throw new FanoutError('usage', `${place}: write the site's keys as YAML or JSON, such as url: and secret:.`);
}

async function add(context: Context, { file, url, secret, secretEnv }: Options, name: string): Promise<string> {
  const given = secretEnv ? process.env[secretEnv] : secret;
  if (secretEnv && !given) throw new FanoutError('usage', `The environment variable ${secretEnv} is not set.`);
  const settings = { ...(file ? await readSettings(file) : {}), ...(url && { url }), ...(given && { secret: given }) };
  const isNew = await (await Sites.open(context)).register(name, settings);
  return isNew
    ? `Added site ${name}. \`fanout dlq replay\` sends the changes that came before it.`
    : `Replaced site ${name}.`;
}

async function remove(context: Context, _: Options, name: string): Promise<string> {
  if (!(await removeSite(context, name))) throw noSuchSite(name);
  return `Removed site ${name}.`;
}

async function drop(context: Context, { all }: Options, name: string): Promise<string> {
  await (await Sites.open(context)).named(name);
  const dropped = await new Outbox(await context.state(), name).clear(({ attempts }) => all || attempts > 0);
  return `Dropped ${plural(dropped, 'entry', 'entries')} from the outbox of site ${name}.`;
}

export function define(command: Command): void {
  const subcommand = (usage: string, summary: string, work: typeof show): Command =>
    addConfigOptions(command.command(usage, { isDefault: usage === 'list' }).description(summary)).action(
      async function (this: Command) {
        const options = this.opts<Options>();
        console.log(await withContext(options, (context) => work(context, options, this.args[0] ?? '')));
      },
    );

  subcommand('list', 'list the sites and what waits for them', list).option('--json', 'print JSON');
  subcommand('show <name>', "list a site's outbox, failing entries first", show)
    .option('--limit <count>', 'the most entries to list', positiveInteger, 50)
    .option('--json', 'print JSON');
  subcommand('add <name>', 'register a site, or replace its settings', add)
    .option('--url <url>', "the site's revalidation endpoint")
    .option('--secret-env <name>', 'the environment variable that holds the secret')
    .option('--secret <secret>', 'the secret itself, which other users of this machine can see')
    .option('--file <file>', "the site's keys as YAML or JSON (- is standard input)");
  subcommand('remove <name>', 'remove a registered site and its outbox', remove);
  subcommand('drop <name>', "give up on the failing entries of a site's outbox", drop).option(
    '--all',
    'drop every entry',
  );
}
