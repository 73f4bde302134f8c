import { redact } from '../../shared/secrets.js';
import { HIDDEN, isSecret, withoutSecrets } from './conceal.js';
import { patternOf } from './database.js';
import { dropSlot } from './databases/postgres.js';
import { type Connector, DATABASES, OWNER, type Place, signalNameOf } from './derive.js';
import type { Deployed } from './host.js';

/** `conflict`: the name is taken by a connector that is not ours. */
export type Action = 'create' | 'update' | 'restart' | 'delete' | 'keep' | 'conflict';

export interface Difference {
  readonly key: string;
  readonly from: string | null;
  readonly to: string | null;
}

/** Holds no secret, so that all of it can be printed. */
export interface Step {
  readonly action: Action;
  readonly name: string;
  readonly place: Place;
  readonly topics: Connector['topics'];
  readonly differences: readonly Difference[];
  readonly notes: readonly string[];
  /** Statements for the database, to run before and after the step. */
  readonly before: readonly string[];
  readonly after: readonly string[];
}

const NOTHING = { topics: {}, differences: [], notes: [], before: [], after: [] } as const;

function differencesOf({ properties, fromEnvironment }: Connector, deployed: Deployed | undefined): Difference[] {
  const [wanted, standing] = [new Map(Object.entries(properties)), new Map(Object.entries(deployed?.properties ?? {}))];
  return [...new Set([...wanted.keys(), ...standing.keys()])].sort().flatMap((key) => {
    const [from, to] = [standing.get(key), wanted.get(key)];
    // Nothing tells whether a property that the config no longer has was a secret.
    const hidden = to === undefined || isSecret(key, fromEnvironment);
    const show = (value?: string): string | null => (value === undefined ? null : hidden ? HIDDEN : redact(value));
    return from === to ? [] : { key, from: show(from), to: show(to) };
  });
}

/** Debezium takes one snapshot, at its first start. Tables added later need a signal. */
function backfillOf({ tables, settings, signalTable }: Connector, { properties }: Deployed): Partial<Step> {
  const included = (properties['table.include.list'] ?? properties['collection.include.list'])?.split(',');
  const added = tables.filter(({ schema, name }) => included?.includes(patternOf(schema, name)) === false);
  if (added.length === 0) return {};
  const note = `Debezium sends only new changes of ${added.map(({ name }) => name).join(', ')}.`;
  const data = {
    'data-collections': added.map((table) => patternOf(...signalNameOf(settings, table))),
    type: 'blocking',
  };
  const signal = signalTable && DATABASES[settings.type].signal?.(signalTable, 'execute-snapshot', data);
  return signal
    ? { notes: [`${note} The statement to run after apply sends the rows that are there already.`], after: [signal] }
    : { notes: [`${note} To send the rows that are there already, set the connector's signalTable before you apply.`] };
}

function stepFor(connector: Connector, deployed: Deployed | undefined): Step {
  const { name, place, topics, properties, settings, fromEnvironment } = connector;
  const step = { ...NOTHING, name, place, topics };
  if (deployed && deployed.properties[OWNER] !== properties[OWNER]) {
    const remedy = 'Delete that one, or change consumerGroupPrefix or the name of the source.';
    return { ...step, action: 'conflict', notes: [`A connector that is not this config's has the name. ${remedy}`] };
  }
  const differences = differencesOf(connector, deployed);
  const before = DATABASES[settings.type].prepare(connector);
  if (!deployed) return { ...step, action: 'create', differences, before };
  if (differences.length > 0)
    return { ...step, action: 'update', differences, before, ...backfillOf(connector, deployed) };
  if (deployed.failure === undefined) return { ...step, action: 'keep' };
  const failure = withoutSecrets(deployed.failure, properties, fromEnvironment);
  return { ...step, action: 'restart', notes: [`It has failed: ${failure}`], before };
}

function deletionOf({ name, properties }: Deployed, place: Place): Step {
  const step = { ...NOTHING, action: 'delete', name, place } as const;
  const slot = properties['slot.name'];
  if (slot === undefined) return step;
  const notes = ['PostgreSQL keeps its log for the slot until the slot is dropped.'];
  return { ...step, notes, after: dropSlot(slot, properties['publication.name']) };
}

/** What makes one place's connectors match the config. Those of other owners are never part of it. */
export function planSteps(
  place: Place,
  owner: string,
  wanted: readonly Connector[],
  deployed: readonly Deployed[],
): Step[] {
  const here = wanted.filter((connector) => connector.place === place);
  const unwanted = deployed.filter(
    ({ name, properties }) => properties[OWNER] === owner && !here.some((connector) => connector.name === name),
  );
  return [
    ...unwanted.map((connector) => deletionOf(connector, place)),
    ...here.map((connector) =>
      stepFor(
        connector,
        deployed.find(({ name }) => name === connector.name),
      ),
    ),
  ];
}
