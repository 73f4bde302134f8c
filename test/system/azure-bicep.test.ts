import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseAsDeployed, TEMPLATE_SETTINGS } from '../../cli/infra/deployed-config.js';
import { planDeployment } from '../../cli/infra/plan.js';
import { scratchFolder } from '../support/context.js';
import { appWith } from '../support/functions-app.js';
import { deploy } from './bicep/evaluate.js';
import { type Node, nameFaults } from './bicep/names.js';
import { python } from './stack/python.js';

const MAIN = 'infra/main.bicep';
const filesIn = (folder: string, ending: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((file) =>
    file.endsWith(ending) ? join(folder, file) : [],
  );
const TEMPLATES = filesIn('infra', '.bicep');

const EXAMPLE = readFileSync('infra/fanout.example.yaml', 'utf8');
const CONFIGS = {
  'Event Hubs by identity': EXAMPLE,
  'the Kafka endpoint of Event Hubs': `
storage: azure://lake
sources:
  shop:
    kafka:
      brokers: "\${EVENT_HUBS_BROKERS}"
      tls: true
      sasl: { username: $ConnectionString, password: "\${EVENT_HUBS_CONNECTION_STRING}" }
tables: { orders: { topic: shop.orders, lake: {} } }
deploy: { name: averylongname123, alwaysReady: lake-orders, subnetId: /subnets/app }`,
  'own Kafka, own Event Hubs, S3 and Redis': `
storage: s3://bucket
state: "\${REDIS_URL}"
sources:
  shop: { kafka: { brokers: "kafka.example.com:9092", sasl: { username: "\${KAFKA_USER}", password: "\${KAFKA_PASSWORD}" } } }
  crm: { eventHubs: { namespace: crm.servicebus.windows.net } }
tables:
  orders: { source: shop, topic: shop.orders, lake: {} }
  people: { source: crm, topic: crm.people, lake: {} }
deploy: { settings: { KAFKA_USER: fanout } }`,
};

/** Variables that the app reads and the templates rightly leave unset. */
const NOT_FROM_TEMPLATES = [
  /^WEBSITE_(INSTANCE_ID|SITE_NAME)$/, // Azure sets them.
  /^FANOUT_CONFIG$/, // fanout.yaml is published with the app.
  /^(AzureWebJobsStorage|AZURE_STORAGE_CONNECTION_STRING)$/, // They would replace the identity.
  /^(APPLICATION_INSIGHTS_NO_STATSBEAT|ORT_DISABLE_TELEMETRY)$/, // The app sets them.
  /^(AWS|HADOOP|KUBERNETES)_/, // Other platforms' defaults, for keys that the config can give.
];

let interpreter: string;
let files: Record<string, Node>;

function parse(paths: string[]): Record<string, Node> {
  return JSON.parse(
    execFileSync(interpreter, ['test/system/bicep/parse.py', ...paths], { encoding: 'utf8', maxBuffer: 2 ** 26 }),
  );
}

/** The templates, with one piece of main.bicep changed. */
function mutated(from: string, to: string) {
  const path = join(scratchFolder(), 'main.bicep');
  const text = readFileSync(MAIN, 'utf8');
  expect(text).toContain(from);
  writeFileSync(path, text.replace(from, to));
  return { ...files, [MAIN]: parse([path])[path]! };
}

async function deployed(yaml: string, templates = files) {
  const { parameters } = planDeployment(await parseAsDeployed(yaml, 'fanout.yaml'));
  const { resources, outputs } = deploy(templates, MAIN, parameters);
  const ofType = (type: string) => resources.filter((resource) => resource.type.endsWith(type));
  return { resources, outputs, ofType, settings: ofType('sites/config')[0].properties as Record<string, string> };
}

beforeAll(async () => {
  interpreter = await python();
  files = parse(TEMPLATES);
});

it.each(TEMPLATES)('%s parses, declares every name it uses, and uses every value it declares', (path) => {
  expect(files[path]!.hasError).toBe(false);
  expect(nameFaults(files[path]!)).toEqual([]);
});

describe('these checks catch', () => {
  it('a syntax error', () => {
    expect(mutated('location: location', 'location = location')[MAIN].hasError).toBe(true);
  });

  it('a misspelt name', () => {
    expect(nameFaults(mutated('emails: alertEmails', 'emails: alertMails')[MAIN])).toEqual([
      'alertMails is not declared',
      'alertEmails is not used',
    ]);
  });

  it.each([
    ['a parameter that a module lacks', 'emails: alertEmails', 'mails: alertEmails', /has no parameter mails/],
    ['a parameter left out', '    emails: alertEmails\n', '', /emails cannot be undefined/],
    ['a parameter of the wrong type', 'emails: alertEmails', 'emails: name', /emails cannot be "shop"/],
    ['an output that a module lacks', 'outputs.insightsId', 'outputs.id', /nothing called id/],
  ])('%s', async (_, from, to, message) => {
    await expect(deployed(EXAMPLE, mutated(from, to))).rejects.toThrow(message);
  });
});

describe.each(Object.entries(CONFIGS))('with %s', (_, yaml) => {
  it('the app loads on the deployed settings alone, and every trigger finds its settings, hub and group', async () => {
    const { settings, ofType, outputs } = await deployed(yaml);
    const fromVault = new RegExp(
      `^@Microsoft\\.KeyVault\\(VaultName=${outputs.vaultName};SecretName=[A-Za-z\\d-]+\\)$`,
    );
    const secretFor = (name: string) => (name === 'REDIS_URL' ? 'redis://127.0.0.1:9' : `whsec_${'B'.repeat(44)}`);
    const resolved = Object.entries(settings).map(([name, value]) => [
      name,
      fromVault.test(value) ? secretFor(name) : value,
    ]);
    // Nothing is invoked, so nothing is contacted.
    const app = await appWith(yaml, { env: { ...Object.fromEntries(resolved), WEBSITE_SITE_NAME: outputs.appName } });

    const triggers = app.functions.map(({ trigger }) => trigger).filter(({ consumerGroup }) => consumerGroup);
    expect(triggers).not.toEqual([]);
    for (const [, name] of JSON.stringify(triggers).matchAll(/%(\w+)%/g)) expect(settings).toHaveProperty(name!);
    for (const { connection, eventHubName, consumerGroup } of triggers.filter(({ connection }) => connection)) {
      expect(settings).toMatchObject({
        [`${connection}__credential`]: 'managedidentity',
        [`${connection}__clientId`]: 'app-client',
      });
      const [namespace] = settings[`${connection}__fullyQualifiedNamespace`]!.split('.');
      if (namespace === 'crm') continue;
      expect(ofType('consumergroups').map(({ path }) => path)).toContain(
        `${namespace}/${eventHubName}/${consumerGroup}`,
      );
      expect(ofType('eventhubs').map(({ path }) => path)).toContain(`${namespace}/${eventHubName}`);
    }
  });

  it('no two resources collide, names fit their limits, and no key is a plain setting or an output', async () => {
    const { resources, ofType, settings, outputs } = await deployed(yaml);
    expect(new Set(resources.map(({ id }) => id)).size).toBe(resources.length);
    for (const { name, properties } of ofType('storageAccounts')) {
      expect(name).toMatch(/^[a-z\d]{3,24}$/);
      expect(properties.allowSharedKeyAccess).toBe(false);
    }
    expect(outputs.vaultName).toMatch(/^[a-z][a-z\d-]{1,22}[a-z\d]$/);
    expect(JSON.stringify([settings, outputs])).not.toMatch(/SharedAccessKey|AccountKey/);
  });
});

it('every variable that the code of the app reads is an app setting, or is known not to need one', async () => {
  const code = [...filesIn('functions', '.ts'), ...filesIn('shared', '.ts')]
    .map((file) => readFileSync(file, 'utf8'))
    .join('\n');
  const reads = [...code.matchAll(/process\.env\.(\w+)|\{([^{}]+)\} = process\.env\b/g)];
  const names = reads.flatMap(([, name, list]) => name ?? list!.split(',').flatMap((part) => /\w+/.exec(part) ?? []));
  const { settings } = await deployed(EXAMPLE);
  expect(names).toContain('AZURE_STORAGE_ACCOUNT');
  expect(names.filter((name) => !(name in settings) && !NOT_FROM_TEMPLATES.some((known) => known.test(name)))).toEqual(
    [],
  );
});

it('the templates provide every setting that fanout infra counts on, the key through the vault', async () => {
  const { settings, ofType } = await deployed(CONFIGS['the Kafka endpoint of Event Hubs']);
  expect(Object.keys(settings)).toEqual(expect.arrayContaining(Object.keys(TEMPLATE_SETTINGS)));
  const [secret] = ofType('vaults/secrets');
  expect(settings.EVENT_HUBS_CONNECTION_STRING).toContain(`SecretName=${secret.name})`);
  const rule = ofType('authorizationRules').find(({ name }) => secret.properties.value.includes(`KeyName=${name};`));
  expect(rule.properties.rights).toEqual(['Listen']);
});

it('the example is Node 22 on Flex Consumption with an ADLS Gen2 lake, and its identity has only the roles it needs', async () => {
  const { ofType, outputs, settings } = await deployed(EXAMPLE);
  const [{ properties: site, identity }] = ofType('sites');
  expect(ofType('serverfarms')[0].sku.name).toBe('FC1');
  expect(site.functionAppConfig.runtime).toEqual({ name: 'node', version: '22' });
  expect(Object.keys(identity.userAssignedIdentities)).toEqual([site.keyVaultReferenceIdentity]);
  expect(
    ofType('storageAccounts').find(({ name }) => name === settings.AZURE_STORAGE_ACCOUNT).properties.isHnsEnabled,
  ).toBe(true);

  const { lakeAccountName: lake, namespaceName: hubs, vaultName } = outputs;
  const host = settings.AzureWebJobsStorage__accountName;
  const roles = ofType('roleAssignments').map(({ scope, properties }) => [
    scope.path,
    properties.roleDefinitionId.slice(0, 8),
  ]);
  expect(roles).toEqual([
    ['shop-insights', '3913510d'], // Monitoring Metrics Publisher
    [vaultName, '4633458b'], // Key Vault Secrets User
    [host, 'b7e6dc6d'], // Storage Blob Data Owner
    [host, '0a9a7e1f'], // Storage Table Data Contributor
    [`${lake}/default/lake`, 'ba92f5b4'], // Storage Blob Data Contributor
    [lake, '0a9a7e1f'],
    [`${hubs}/shop.public.orders`, 'a638d3c7'], // Event Hubs Data Receiver
    [`${hubs}/shop.public.products`, 'a638d3c7'],
  ]);
});

it("the alerts look for the app's own log lines, with the config's threshold, and mail whom it names", async () => {
  const { ofType } = await deployed(EXAMPLE.replace('deploy:', 'deploy:\n  lagAlert: 90s'));
  const [group] = ofType('actionGroups');
  const alerts = ofType('scheduledQueryRules');
  expect(group.properties.emailReceivers).toMatchObject([{ emailAddress: 'on-call@example.com' }]);
  for (const { properties } of alerts)
    expect(properties).toMatchObject({ enabled: true, actions: { actionGroups: [group.id] } });
  expect(
    Object.fromEntries(alerts.map(({ name, properties }) => [name, properties.criteria.allOf[0].query])),
  ).toMatchObject({
    'shop-dead-letters': expect.stringContaining('startswith "Dead letter:"'),
    'shop-site-failing': expect.stringContaining('"warn" and isnotempty(entry.site)'),
    'shop-lag': expect.stringMatching(/"Batch applied".*entry\.lagSeconds.*lag > 90$/),
  });
});
