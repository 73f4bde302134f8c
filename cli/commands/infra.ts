import { writeFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { readConfigText } from '../../shared/config/load.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { parseAsDeployed } from '../infra/deployed-config.js';
import { driftBetween, formatParameterFile, readParameterFile } from '../infra/parameter-file.js';
import { type Deployment, planDeployment } from '../infra/plan.js';
import { printable } from '../print.js';

interface Options {
  readonly config: string;
  readonly out?: string;
  readonly check?: string;
}

async function checkForDrift(file: string, config: string, { parameters }: Deployment): Promise<void> {
  const drift = driftBetween(await readParameterFile(file), parameters);
  if (drift.length > 0) {
    const lines = [`${file} has drifted from ${config}:`, ...drift.map((line) => `  ${printable(line)}`)];
    throw new FanoutError('misconfigured', lines.join('\n'), {
      remedy: `Run \`fanout infra --out ${file}\`, then deploy again.`,
    });
  }
  console.log(`${file} matches ${config}.`);
}

async function write(file: string | undefined, { parameters, steps }: Deployment): Promise<void> {
  const text = formatParameterFile(parameters);
  if (file === undefined) {
    process.stdout.write(text);
  } else {
    await writeFile(file, text).catch((cause: unknown) => Promise.reject(classify(cause, `Cannot write ${file}`)));
    console.error(`Wrote ${file}.`);
  }
  if (steps.length > 0) console.error(['After deploying:', ...steps.map((step) => `  ${printable(step)}`)].join('\n'));
}

export function define(command: Command): void {
  command
    .option('--config <file>', 'the config file', 'fanout.yaml')
    .option('--out <file>', 'write the parameters of infra/main.bicep to this file, not to standard output')
    .addOption(new Option('--check <file>', 'fail if this parameter file differs from the config').conflicts('out'))
    .action(async ({ config, out, check }: Options) => {
      const deployment = planDeployment(await parseAsDeployed(await readConfigText(config), config));
      await (check === undefined ? write(out, deployment) : checkForDrift(check, config, deployment));
    });
}
