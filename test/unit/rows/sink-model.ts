import type { Change } from '../../../shared/change.js';
import { FanoutError } from '../../../shared/errors.js';
import { RowMemory } from '../../../shared/rows/row-memory.js';
import type { Transition, WriteTransitions } from '../../../shared/rows/transition.js';
import type { Row } from '../../../shared/values/value.js';
import { MemoryStateStore } from '../../support/memory-stores.js';

/** A sink with no guard of its own, as Weaviate is: the last write to arrive stands. */
export class PlainSink {
  readonly state = new MemoryStateStore();
  readonly rows = new Map<unknown, Row>();
  readonly transitions: Transition[] = [];
  refuses: (transition: Transition) => boolean = () => false;

  constructor(private readonly columns?: string[]) {}

  write: WriteTransitions = async (transitions) => {
    this.transitions.push(...transitions);
    for (const transition of transitions) {
      if (transition.unchanged || this.refuses(transition)) continue;
      if (transition.after) this.rows.set(transition.key.id, { ...transition.after });
      else this.rows.delete(transition.key.id);
    }
    return transitions
      .filter(this.refuses)
      .map((transition) => ({ transition, error: new FanoutError('refused', 'No.') }));
  };

  /** Each call is a new instance, as after a restart. */
  apply(changes: readonly Change[], write = this.write) {
    return new RowMemory(this.state, 'test/products', this.columns).apply(changes, write);
  }

  async applyOneByOne(changes: readonly Change[]) {
    for (const change of changes) await this.apply([change]);
  }

  values() {
    return [...this.rows.values()].sort((a, b) => (a.id! < b.id! ? -1 : 1));
  }
}
