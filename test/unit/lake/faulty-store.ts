import { MemoryObjectStore } from '../../support/memory-stores.js';

/** Fails one write, either before it lands or after, as when its reply is lost. */
export class FaultyStore extends MemoryObjectStore {
  private fault: { write: number; lands: boolean } | null = null;

  /** Counts writes from now, the first being 0. */
  failAt(fault: { write: number; lands: boolean } | null) {
    this.fault = fault && { ...fault };
  }

  private async attempt<T>(write: () => Promise<T>) {
    const { fault } = this;
    if (!fault || fault.write-- !== 0) return write();
    if (fault.lands) await write();
    throw new Error('Injected.');
  }

  override put(path: string, bytes: Uint8Array) {
    return this.attempt(() => super.put(path, bytes));
  }

  override create(path: string, bytes: Uint8Array) {
    return this.attempt(() => super.create(path, bytes));
  }
}
