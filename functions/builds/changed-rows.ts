/** GitHub takes under 64 KB, and Netlify hands the body to the build as an environment variable. */
const MOST_ID_BYTES = 32_000;

/** What a build is for. */
export interface ChangedRows {
  readonly tables: readonly { readonly table: string; readonly ids: readonly string[] }[];
  /** False when more changed than the ids say: there were too many, or a change named no row. */
  readonly complete: boolean;
}

/** All of them as one, each id once, within the size that a request can carry. */
export function joinChangedRows(...parts: readonly (ChangedRows | undefined)[]): ChangedRows {
  const idsByTable = new Map<string, Set<string>>();
  let complete = parts.every((part) => part?.complete ?? true);
  let bytes = 0;
  for (const { table, ids } of parts.flatMap((part) => part?.tables ?? [])) {
    const kept = idsByTable.get(table) ?? new Set();
    idsByTable.set(table, kept);
    for (const id of ids) {
      if (kept.has(id)) continue;
      bytes += Buffer.byteLength(`${JSON.stringify(id)},`);
      if (bytes > MOST_ID_BYTES) {
        complete = false;
        break;
      }
      kept.add(id);
    }
  }
  return { tables: [...idsByTable].map(([table, ids]) => ({ table, ids: [...ids] })), complete };
}
