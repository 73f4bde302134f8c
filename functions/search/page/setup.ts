/** What the server says of its config. */
export interface Setup {
  /** The public ones. */
  readonly tables: readonly { readonly name: string; readonly hasTenants: boolean }[];
  readonly needsTable: boolean;
  /** Whether any table has tenants, public or not. */
  readonly hasTenants: boolean;
}

export function takesTenant(setup: Setup, table: string): boolean {
  return (setup.tables.find(({ name }) => name === table) ?? setup).hasTenants;
}
