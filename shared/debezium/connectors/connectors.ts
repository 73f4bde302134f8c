import { BoundedMap } from '../bounded-map.js';
import type { Notify } from '../faults.js';
import type { DecoderOptions } from '../options.js';
import { TableTypes } from '../rows/table-types.js';
import { Cassandra } from './cassandra.js';
import type { Connector } from './draft.js';
import { MongoDb } from './mongodb.js';
import { FlattenedMongoDb } from './mongodb-flattened.js';
import { Relational } from './relational.js';

const CONNECTORS_KEPT = 16;

/** The name for MongoDB behind `ExtractNewDocumentState`, whose keys and values are not MongoDB's usual ones. */
export const FLATTENED_MONGODB = 'mongodb-flattened';

/** One table's connector readers, by the name in `source.connector`. */
export class Connectors {
  private readonly made = new BoundedMap<string, Connector>(CONNECTORS_KEPT);

  constructor(
    private readonly options: DecoderOptions,
    private readonly notify: Notify,
  ) {}

  named(name: string): Connector {
    return this.made.get(name) ?? this.made.obtain(name, () => this.make(name));
  }

  private make(name: string): Connector {
    const types = new TableTypes(this.options, name, this.notify);
    if (name === 'mongodb') return new MongoDb(types);
    if (name === FLATTENED_MONGODB) return new FlattenedMongoDb(types);
    return name === 'cassandra' ? new Cassandra(types) : new Relational(types);
  }
}
