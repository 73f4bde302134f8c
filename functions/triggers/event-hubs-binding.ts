import { portableName, type Source } from '../../shared/config/config.js';
import { type Binding, type Feed, secretSettingOf } from './binding.js';

type EventHubs = NonNullable<Source['eventHubs']>;

/** The prefix of the app settings that tell the host where a namespace is and how to sign in to it. */
export function identityConnectionOf(sourceName: string): string {
  const plainName = /^[a-z\d]+(_[a-z\d]+)*$/.test(sourceName) ? sourceName : portableName(`${sourceName}.`, 40);
  // The host reads two underscores as a separator.
  return `FANOUT_HUBS_${plainName}`.replace(/[-_]+/g, '_').toUpperCase();
}

function namespaceWarnings({ env, sourceName }: Feed, namespace: string | undefined): string[] {
  const setting = `${identityConnectionOf(sourceName)}__fullyQualifiedNamespace`;
  if (namespace === undefined || env[setting] === namespace) return [];
  return [
    `The triggers of the source ${sourceName} need the app setting ${setting}=${namespace}. \`fanout infra\` sets it.`,
  ];
}

export function eventHubsBinding(feed: Feed, { connectionString, namespace }: EventHubs): Binding {
  const { sourceName, topic, consumerGroup } = feed;
  // Unlike the Kafka trigger's, this names a setting without % signs.
  const connection = connectionString
    ? secretSettingOf(feed, `sources.${sourceName}.eventHubs.connectionString`)
    : identityConnectionOf(sourceName);
  return {
    properties: { type: 'eventHubTrigger', connection, eventHubName: topic, consumerGroup },
    warnings: connectionString ? [] : namespaceWarnings(feed, namespace),
  };
}
