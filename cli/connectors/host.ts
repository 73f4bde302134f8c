import type { Properties } from './database.js';
import type { Connector } from './derive.js';

export interface Deployed {
  readonly name: string;
  readonly properties: Properties;
  /** Why it or one of its tasks has stopped, in the host's words. These may quote a secret. */
  readonly failure?: string | undefined;
}

/** Something that holds connectors. */
export interface Host {
  /** Every connector, whoever made it. */
  list(): Promise<Deployed[]>;
  /** Creates the connector or brings it up to date, and says what then stands. Throws if it does not run. */
  deploy(connector: Connector, action: 'create' | 'update' | 'restart'): Promise<string>;
  remove(name: string): Promise<void>;
}
