import type { Config } from '../../shared/config/config.js';
import { name as siteName } from '../../shared/config/fields.js';
import { type SiteSettings, siteSchema } from '../../shared/config/sections/pages.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { StateDocuments } from '../../shared/stores/state-document.js';
import type { StateStore } from '../../shared/stores/state-store.js';

const FORMAT = 1;
const LONGEST_NAME_BYTES = 200;

export interface Site extends SiteSettings {
  readonly name: string;
}

export function noSuchSite(name: string): FanoutError {
  return new FanoutError('usage', `There is no site called ${name}.`, {
    remedy: '`fanout sites list` shows the sites.',
  });
}

function isStorable(name: string): boolean {
  return Buffer.byteLength(name) <= LONGEST_NAME_BYTES && siteName.safeParse(name).success;
}

async function assertValid(settings: unknown): Promise<void> {
  const { error } = siteSchema.safeParse(settings, { reportInput: true });
  if (!error) return;
  const { explainIssue } = await import('../../shared/config/explain.js');
  const problems: string[] = [];
  for (const issue of error.issues) {
    explainIssue(issue, (path, message) => problems.push(`${path.slice(2).join('.') || 'site'}: ${message}`), [
      'sites',
      '',
    ]);
  }
  throw new FanoutError('usage', problems.join('\n'), {
    remedy: 'A site takes the keys it has under sites: in the config.',
  });
}

/** The sites of the config, and those registered while running. Nothing is cached, so every instance agrees. */
export class Sites {
  /** Settings as they were given, so that later releases apply their own defaults. */
  private readonly registered: StateDocuments<unknown>;

  private constructor(
    private readonly config: Config,
    private readonly store: StateStore,
  ) {
    this.registered = new StateDocuments(store, 'pages/sites', FORMAT);
  }

  static async open(context: Context): Promise<Sites> {
    return new Sites(context.config, await context.state());
  }

  async get(name: string): Promise<Site | undefined> {
    const configured = this.config.sites.get(name);
    if (configured) return { ...configured, name };
    const settings = isStorable(name) ? await this.registered.read(name) : undefined;
    return settings === undefined ? undefined : { ...siteSchema.parse(settings), name };
  }

  /** The site that an argument names. */
  async named(name: string): Promise<Site> {
    const site = await this.get(name);
    if (!site) throw noSuchSite(name);
    return site;
  }

  /** Those of the names that are sites. */
  async known(names: Iterable<string>): Promise<Set<string>> {
    const wanted = [...new Set(names)];
    const others = wanted.filter((name) => !this.config.sites.has(name) && isStorable(name));
    const found = others.length > 0 ? await this.store.get(this.registered.space, others) : [];
    return new Set([...wanted.filter((name) => this.config.sites.has(name)), ...others.filter((_, at) => found[at])]);
  }

  async all(): Promise<Site[]> {
    const sites = new Map(this.config.sites);
    for await (const [name, settings] of this.registered.entries()) {
      if (!sites.has(name)) sites.set(name, siteSchema.parse(settings));
    }
    return [...sites].map(([name, site]) => ({ ...site, name })).sort((a, b) => a.name.localeCompare(b.name));
  }

  /** Adds a site, or replaces its settings. True when it is new. */
  async register(name: string, settings: unknown): Promise<boolean> {
    this.assertNotConfigured(name);
    if (!isStorable(name)) {
      throw new FanoutError(
        'usage',
        `Use letters, digits, _, - and . in a site's name, up to ${LONGEST_NAME_BYTES} bytes.`,
      );
    }
    await assertValid(settings);
    return !(await this.replace(name, settings));
  }

  /** False when there is no such site. */
  async unregister(name: string): Promise<boolean> {
    this.assertNotConfigured(name);
    return isStorable(name) && this.replace(name, undefined);
  }

  private async replace(name: string, settings: unknown): Promise<boolean> {
    let existed = false;
    await this.registered.update(name, (current) => {
      existed = current !== undefined;
      return settings;
    });
    return existed;
  }

  private assertNotConfigured(name: string): void {
    if (!this.config.sites.has(name)) return;
    throw new FanoutError('usage', `Site ${name} is set in the config file.`, { remedy: 'Change or remove it there.' });
  }
}
