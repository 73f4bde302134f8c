import { type Config, resolvePath } from '../../shared/config/config.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';
import { type Connector, deriveConnectors, type Place } from './derive.js';
import type { Host } from './host.js';
import { KafkaConnect } from './kafka-connect.js';
import { planSteps, type Step } from './plan.js';
import { PropertyFiles } from './property-files.js';

const DONE = { create: 'created', update: 'updated', restart: 'restarted' } as const;

export interface Outcome {
  readonly status: 'done' | 'skipped' | 'failed';
  readonly message: string;
}

/** The connectors that a config asks for, beside the places that hold them. */
export class Deployment {
  private readonly hosts: Readonly<Record<Place, Host | undefined>>;

  private constructor(
    private readonly config: Config,
    private readonly connectors: readonly Connector[],
  ) {
    const { url, folder } = config.connect;
    this.hosts = {
      connect: url === undefined ? undefined : new KafkaConnect(url, config.connect),
      file: new PropertyFiles(resolvePath(config, folder)),
    };
  }

  static async of(config: Config): Promise<Deployment> {
    return new Deployment(config, await deriveConnectors(config));
  }

  /** Without an address for Kafka Connect, its connectors are all planned as new. */
  async plan(): Promise<Step[]> {
    const steps = (['connect', 'file'] as const).map(async (place) =>
      planSteps(place, this.config.consumerGroupPrefix, this.connectors, (await this.hosts[place]?.list()) ?? []),
    );
    return (await Promise.all(steps)).flat();
  }

  assertCanApply(): void {
    if (this.connectors.every(({ place }) => this.hosts[place])) return;
    throw new FanoutError('config', 'The config does not say where Kafka Connect is.', {
      remedy: 'Add connect: { url: "http://localhost:8083" }, with the address of a worker.',
    });
  }

  /** Never throws: one connector's failure does not hold up the next. */
  async apply({ action, name, place }: Step, prune: boolean): Promise<Outcome> {
    const host = this.hosts[place];
    const connector = this.connectors.find((wanted) => wanted.name === name && wanted.place === place);
    if (action === 'conflict') return { status: 'failed', message: 'not created' };
    if (action === 'keep' || !host) return { status: 'skipped', message: 'up to date' };
    try {
      if (action !== 'delete' && connector) {
        return { status: 'done', message: `${DONE[action]}, ${await host.deploy(connector, action)}` };
      }
      if (!prune) return { status: 'skipped', message: 'no longer in the config; apply with --prune to delete it' };
      await host.remove(name);
      return { status: 'done', message: 'deleted' };
    } catch (cause) {
      const { message, remedy } = classify(cause);
      return { status: 'failed', message: redact(`${message} ${remedy}`) };
    }
  }
}
