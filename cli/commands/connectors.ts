import type { Command } from 'commander';
import type { Config } from '../../shared/config/config.js';
import { loadConfig } from '../../shared/config/load.js';
import { FanoutError } from '../../shared/errors.js';
import { addConfigOptions, type ConfigOptions } from '../command-context.js';
import { Deployment } from '../connectors/deployment.js';
import { DATABASES, deriveConnectors } from '../connectors/derive.js';
import { outcomeText, stepText } from '../connectors/describe.js';
import { EXIT } from '../exit-status.js';

const ADD_ONE = 'Describe the database under sources.NAME.connector; docs/connectors.md lists the keys.';
const NONE = `There are no connectors. ${ADD_ONE}`;

interface Options extends ConfigOptions {
  readonly json?: boolean;
  readonly prune?: boolean;
}

/** With no config at all, every connector of the default owner would look unwanted. */
async function configOf(options: Options): Promise<Config> {
  const config = await loadConfig({ file: options.config, storage: options.storage });
  if (config.file !== undefined) return config;
  throw new FanoutError('usage', 'There is no fanout.yaml here.', { remedy: 'Pass --config, or run `fanout init`.' });
}

async function plan(options: Options): Promise<void> {
  const config = await configOf(options);
  const steps = await (await Deployment.of(config)).plan();
  if (config.connect.url === undefined && steps.some(({ place }) => place === 'connect')) {
    console.error('connect.url is not set, so nothing was compared with Kafka Connect.');
  }
  console.log(options.json ? JSON.stringify({ connectors: steps }) : steps.map(stepText).join('\n\n') || NONE);
  if (steps.some(({ action }) => action === 'conflict')) process.exitCode = EXIT.failed;
}

async function apply(options: Options): Promise<void> {
  const deployment = await Deployment.of(await configOf(options));
  deployment.assertCanApply();
  const results: object[] = [];
  for (const step of await deployment.plan()) {
    const outcome = await deployment.apply(step, options.prune ?? false);
    if (outcome.status === 'failed') process.exitCode = EXIT.failed;
    if (!options.json) console.log(outcomeText(step, outcome));
    results.push({ ...step, ...outcome });
  }
  if (options.json) console.log(JSON.stringify({ connectors: results }));
  else if (results.length === 0) console.log(NONE);
}

async function sql(source: string | undefined, options: Options): Promise<void> {
  const all = await deriveConnectors(await configOf(options));
  if (all.length === 0) throw new FanoutError('config', 'No source has a connector.', { remedy: ADD_ONE });
  const [connector, other] = all.filter((candidate) => source === undefined || candidate.source === source);
  if (!connector || other) {
    const problem = other ? 'Several sources have a connector.' : `${source} is not a source with a connector.`;
    throw new FanoutError('usage', problem, { remedy: `Name one of: ${all.map((each) => each.source).join(', ')}.` });
  }
  console.log(DATABASES[connector.settings.type].prepare(connector).join('\n'));
}

export function define(command: Command): void {
  addConfigOptions(command.command('plan'))
    .description('show how the connectors differ from the config, and the SQL that they need')
    .option('--json', 'print one JSON object')
    .action(plan);
  addConfigOptions(command.command('apply'))
    .description('create, update and restart connectors to match the config')
    .option('--prune', "also delete this deployment's connectors that the config no longer has")
    .option('--json', 'print one JSON object')
    .action(apply);
  addConfigOptions(command.command('sql'))
    .description("print only the statements that prepare a source's database")
    .argument('[source]', 'needed when several sources have a connector')
    .action(sql);
}
