import { jobsOf } from '../../functions/app.js';
import { configError } from '../../functions/triggers/binding.js';
import { functionName, planTriggers, type Trigger, unreadTables } from '../../functions/triggers/plan.js';
import type { Config } from '../../shared/config/config.js';
import { variablesIn } from '../../shared/config/document.js';
import { suggest } from '../../shared/config/explain.js';
import { assertNotEmbedded, stateLocation, storageLocation } from '../../shared/stores/location.js';
import { type DeployedConfig, TEMPLATE_SETTINGS } from './deployed-config.js';
import { type HubParameters, hubParametersOf, stepsForOtherNamespaces } from './hubs.js';

/** Well inside the 15 minutes that the alert on silence looks back. */
const FREQUENT_TIMER_SECONDS = 300;

interface LakeParameters {
  readonly lakeContainer: string;
  readonly stateInTables: boolean;
}

export interface Deployment {
  /** By their names in `infra/main.bicep`. */
  readonly parameters: Readonly<Record<string, unknown>>;
  /** What the templates cannot do. */
  readonly steps: readonly string[];
}

function usesOwnAccount({ config: { azure }, env }: DeployedConfig): boolean {
  const account = azure.account ?? env.AZURE_STORAGE_ACCOUNT;
  return (
    Boolean(azure.connectionString || env.AZURE_STORAGE_CONNECTION_STRING) ||
    account !== TEMPLATE_SETTINGS.AZURE_STORAGE_ACCOUNT
  );
}

function azureStoresOf(config: Config): LakeParameters {
  const storage = storageLocation(config);
  const lakeContainer = storage.kind === 'azure' ? storage.host : '';
  if (lakeContainer && !/^(?=.{3,63}$)[a-z\d]+(-[a-z\d]+)*$/.test(lakeContainer)) {
    throw configError(
      config,
      'storage',
      'No container can have this name.',
      'Use 3 to 63 small letters, digits and single hyphens.',
    );
  }
  return { lakeContainer, stateInTables: stateLocation(config).kind === 'azure-table' };
}

function planLake(deployed: DeployedConfig): { parameters: LakeParameters; steps: string[] } {
  const { lakeContainer, stateInTables } = azureStoresOf(deployed.config);
  const { connectionString, stateAccount } = deployed.config.azure;
  const ownLake = usesOwnAccount(deployed);
  const ownState = ownLake || stateAccount !== undefined;
  const byIdentity = !connectionString && !deployed.env.AZURE_STORAGE_CONNECTION_STRING;
  const steps = [
    ownLake && lakeContainer && `Storage Blob Data Contributor on your container ${lakeContainer}`,
    ownState && stateInTables && 'Storage Table Data Contributor on the account of the state table',
  ].flatMap((role) => (role && byIdentity ? `Give the app's identity the role ${role}.` : []));
  return {
    parameters: { lakeContainer: ownLake ? '' : lakeContainer, stateInTables: stateInTables && !ownState },
    steps,
  };
}

/** A secret's name takes no underscore, and both Key Vault and app settings ignore case. */
function vaultSettingsOf({ config, settings, secrets }: DeployedConfig): Record<string, string> {
  const names = [...Object.keys(settings), ...secrets];
  const twin = names.find((name, at) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) < at);
  if (twin !== undefined) {
    throw configError(config, 'deploy', `${twin} differs from another setting only in case.`, 'Rename one of them.');
  }
  return Object.fromEntries(secrets.map((name) => [name, name.replaceAll('_', '-')]));
}

/** The templates give these settings only with the resource that they describe. */
function assertProvided(
  { config, settings, secrets }: DeployedConfig,
  lake: LakeParameters,
  { hubs }: HubParameters,
): void {
  const isMissing = (name: string): boolean =>
    name === 'AZURE_STORAGE_ACCOUNT'
      ? !lake.lakeContainer && !lake.stateInTables
      : name.startsWith('EVENT_HUBS_') && Object.hasOwn(TEMPLATE_SETTINGS, name) && hubs.length === 0;
  for (const [key, written] of config.references) {
    const name = variablesIn(written).find(
      (it) => isMissing(it) && !Object.hasOwn(settings, it) && !secrets.includes(it),
    );
    if (name === undefined) continue;
    const cause = `${name} describes a resource that nothing in this config makes the templates create.`;
    throw configError(config, key, cause, `Remove it, or list ${name} under deploy.settings or deploy.secrets.`);
  }
}

function assertFunctionsExist(config: Config, triggers: readonly Trigger[]): void {
  const known = [...triggers.map(({ name }) => name), ...jobsOf(config).map(({ name }) => functionName('timer', name))];
  const unknown = config.deploy.alwaysReady.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw configError(
    config,
    'deploy.alwaysReady',
    `There is no trigger or timer called ${unknown}.`,
    suggest(unknown, known),
  );
}

/** Plans the triggers as the app does, so that a config which the app would refuse is refused before it is deployed. */
export function planDeployment(deployed: DeployedConfig): Deployment {
  const { config, env, settings } = deployed;
  assertNotEmbedded(config);
  const triggers = planTriggers(config, env);
  assertFunctionsExist(config, triggers);
  const lake = planLake(deployed);
  const hubs = hubParametersOf(config, triggers);
  assertProvided(deployed, lake.parameters, hubs);
  const vaultSettings = vaultSettingsOf(deployed);
  const { name, instanceMemoryMB, maximumInstances, alwaysReady, subnetId = '', alertEmails, lagAlert } = config.deploy;
  const parameters = {
    name,
    settings,
    vaultSettings,
    ...lake.parameters,
    ...hubs,
    instanceMemoryMB,
    maximumInstances,
    alwaysReady,
    subnetId,
    alertEmails,
    lagAlertSeconds: Math.ceil(lagAlert / 1000),
    alertOnSilence: jobsOf(config).some(({ everySeconds }) => everySeconds <= FREQUENT_TIMER_SECONDS),
  };
  const steps = [
    ...Object.values(vaultSettings).map((secret) => `Set the secret ${secret} in the vault.`),
    ...lake.steps,
    ...stepsForOtherNamespaces(triggers),
    ...unreadTables(config),
  ];
  return { parameters, steps: [...new Set(steps)] };
}
