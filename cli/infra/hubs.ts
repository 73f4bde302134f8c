import { configError } from '../../functions/triggers/binding.js';
import { identityConnectionOf } from '../../functions/triggers/event-hubs-binding.js';
import type { Trigger } from '../../functions/triggers/plan.js';
import type { Config } from '../../shared/config/config.js';
import { variablesIn } from '../../shared/config/document.js';
import { TEMPLATE_SETTINGS } from './deployed-config.js';

const HOUR_MS = 3_600_000;

/** Every hub already has the group `$Default`. Premium's hubs are for each unit of capacity. */
const TIERS = {
  Standard: { hubs: 10, groupsPerHub: 19, partitions: 32, retentionHours: 7 * 24 },
  Premium: { hubs: 100, groupsPerHub: 99, partitions: 100, retentionHours: 90 * 24 },
} as const;

export interface HubParameters {
  readonly hubs: readonly string[];
  readonly consumerGroups: readonly { readonly hub: string; readonly name: string }[];
  readonly hubConnections: readonly { readonly prefix: string; readonly namespace: string }[];
  readonly readsOverKafka: boolean;
  readonly eventHubs: Readonly<Record<'capacity' | 'partitions' | 'retentionHours', number>> & {
    readonly sku: keyof typeof TIERS;
  };
}

/** A source asks for a namespace by reading one of the settings that describe it. */
function isDeployedHere({ feed: { config, sourceName } }: Trigger): boolean {
  const { kafka, eventHubs } = config.sources.get(sourceName) ?? {};
  return (
    kafka?.brokers.includes(TEMPLATE_SETTINGS.EVENT_HUBS_BROKERS) ||
    eventHubs?.namespace === TEMPLATE_SETTINGS.EVENT_HUBS_NAMESPACE ||
    eventHubs?.connectionString === TEMPLATE_SETTINGS.EVENT_HUBS_CONNECTION_STRING
  );
}

/** The service ignores case in a hub's name. */
function hubOf({ feed, subscription }: Trigger): string {
  if (/^[a-z\d]([\w.-]{0,254}[a-z\d])?$/i.test(feed.topic)) return feed.topic.toLowerCase();
  const remedy = 'Start and end it with a letter or a digit, within 256 characters.';
  throw configError(feed.config, `tables.${subscription.table.name}.topic`, 'No event hub can have this name.', remedy);
}

/** Groups of the Kafka endpoint are not resources: they appear when a consumer joins. */
function readsOverAmqp({ binding }: Trigger): boolean {
  return binding.properties.type === 'eventHubTrigger';
}

function connectionsOf(config: Config, triggers: readonly Trigger[]): HubParameters['hubConnections'] {
  return [...new Set(triggers.map(({ feed }) => feed.sourceName))].flatMap((sourceName) => {
    const { namespace, connectionString } = config.sources.get(sourceName)?.eventHubs ?? {};
    if (namespace === undefined || connectionString) return [];
    return {
      prefix: identityConnectionOf(sourceName),
      namespace: namespace === TEMPLATE_SETTINGS.EVENT_HUBS_NAMESPACE ? '' : namespace,
    };
  });
}

function assertFitsTier(config: Config, { hubs, consumerGroups, eventHubs }: HubParameters): void {
  const { sku, capacity, partitions, retentionHours } = eventHubs;
  const tier = TIERS[sku];
  const groupCounts = hubs.map((hub) => consumerGroups.filter((group) => group.hub === hub).length);
  const needs = [
    ['hubs', hubs.length, sku === 'Premium' ? tier.hubs * capacity : tier.hubs],
    ['consumer groups on one hub', Math.max(0, ...groupCounts), tier.groupsPerHub],
    ['partitions', partitions, tier.partitions],
    ['hours of retention', retentionHours, tier.retentionHours],
  ] as const;
  for (const [what, needed, allowed] of needs) {
    if (needed <= allowed) continue;
    const remedy = sku === 'Standard' ? 'Ask for fewer, or set sku: Premium.' : 'Ask for fewer, or use your own Kafka.';
    throw configError(
      config,
      'deploy.eventHubs',
      `The config needs ${needed} ${what}, and ${sku} allows ${allowed}.`,
      remedy,
    );
  }
}

export function hubParametersOf(config: Config, triggers: readonly Trigger[]): HubParameters {
  const { sku, capacity, partitions, retention } = config.deploy.eventHubs;
  const ours = triggers.filter(isDeployedHere);
  const variables = [...config.references.values()].flatMap(variablesIn);
  const parameters = {
    hubs: [...new Set(ours.map(hubOf))].sort(),
    consumerGroups: ours
      .filter(readsOverAmqp)
      .map((trigger) => ({ hub: hubOf(trigger), name: trigger.feed.consumerGroup })),
    hubConnections: connectionsOf(config, triggers),
    readsOverKafka: ours.length > 0 && variables.includes('EVENT_HUBS_CONNECTION_STRING'),
    eventHubs: { sku, capacity, partitions, retentionHours: Math.max(1, Math.ceil(retention / HOUR_MS)) },
  };
  assertFitsTier(config, parameters);
  return parameters;
}

/** What must be done by hand in a namespace that the templates do not own. */
export function stepsForOtherNamespaces(triggers: readonly Trigger[]): string[] {
  return triggers
    .filter((trigger) => readsOverAmqp(trigger) && !isDeployedHere(trigger))
    .flatMap(({ feed: { config, sourceName, topic, consumerGroup } }) => {
      const byIdentity = !config.sources.get(sourceName)?.eventHubs?.connectionString;
      return [
        `Create the consumer group ${consumerGroup} on the hub ${topic}.`,
        ...(byIdentity ? [`Give the app's identity the role Azure Event Hubs Data Receiver on the hub ${topic}.`] : []),
      ];
    });
}
