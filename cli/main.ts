#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { classify } from '../shared/errors.js';
import { redact } from '../shared/secrets.js';
import { EXIT } from './exit-status.js';

interface CommandModule {
  /** Adds options and the action. An action that does not end well throws, or sets `process.exitCode`. */
  define(command: Command): void;
}

// Only the command that was asked for is loaded.
const COMMANDS: readonly (readonly [name: string, summary: string, load: () => Promise<CommandModule>])[] = [
  ['init', 'write a commented fanout.yaml', () => import('./commands/init.js')],
  ['check', 'validate the config and try every connection', () => import('./commands/check.js')],
  ['run', 'consume the sources, or files, into the sinks', () => import('./commands/run.js')],
  ['serve', 'serve the HTTP routes without consuming', () => import('./commands/serve.js')],
  ['inspect', "print a file's or topic's changes as a diff", () => import('./commands/inspect.js')],
  ['send', 'publish a file to a configured source', () => import('./commands/send.js')],
  ['status', 'show freshness, lag and dead letters', () => import('./commands/status.js')],
  ['dlq', 'list, show, replay or drop dead letters', () => import('./commands/dlq.js')],
  ['history', "print a table's audit trail", () => import('./commands/history.js')],
  ['maintain', 'merge, compact and clean the lake', () => import('./commands/maintain.js')],
  ['search', 'query the search index', () => import('./commands/search.js')],
  ['reindex', 'rebuild a search index from the mirror', () => import('./commands/reindex.js')],
  ['verify', 'compare the search index with the mirror', () => import('./commands/verify.js')],
  ['sites', 'list, add or remove sites', () => import('./commands/sites.js')],
  ['revalidate', "revalidate a table's pages from the mirror", () => import('./commands/revalidate.js')],
  ['connectors', 'plan or apply Debezium connectors', () => import('./commands/connectors.js')],
  ['infra', 'derive Bicep parameters from the config', () => import('./commands/infra.js')],
];

async function main(args: readonly string[]): Promise<void> {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Command('fanout')
    .description('Keep pages, a search index and an Iceberg lake true to a stream of database changes.')
    .version(version)
    .showHelpAfterError('Run the command with --help to see its options.')
    .exitOverride();
  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [name, summary, load] of COMMANDS) {
    const command = program.command(name).description(summary);
    if (name === wanted) (await load()).define(command);
  }
  await program.parseAsync(args, { from: 'user' });
}

function exitStatusOf(cause: unknown): number {
  if (cause instanceof CommanderError) return cause.exitCode === 0 ? EXIT.ok : EXIT.usage;
  const error = classify(cause);
  const stack = error.kind === 'unexpected' && cause instanceof Error ? cause.stack : undefined;
  console.error(redact(`fanout: ${stack ?? error.message}\n${error.remedy}`));
  return error.kind === 'usage' || error.kind === 'config' ? EXIT.usage : EXIT.failed;
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});
// Nor is a log that nobody reads any more.
process.stderr.on('error', () => {});

await main(process.argv.slice(2)).catch((cause: unknown) => {
  process.exitCode = exitStatusOf(cause);
});
