import type { RowChange } from '../../../shared/change.js';
import { keyText } from '../../../shared/keys.js';
import { loadStates, RowFold } from '../../../shared/rows/fold.js';
import type { SweepSet } from '../../../shared/rows/sweeps.js';
import type { Row } from '../../../shared/values/value.js';
import type { Layout } from '../columns/layout.js';
import { type Group, type Logged, newGroup } from './backlog.js';
import { withLateValues } from './carried.js';
import type { Graves } from './graves.js';
import { byKey, compareKeys, keyOf, seek } from './keys.js';
import type { SortedFiles } from './sorted-files.js';
import { type MirrorRow, StateReader } from './state-rows.js';

interface Stored {
  readonly layout: Layout;
  readonly rows: SortedFiles;
  readonly graves: Graves;
  readonly sweeps: SweepSet;
}

function decode({ reader, row }: Logged): RowChange {
  return reader.change(row);
}

/**
 * A key change hands values from one key to another, which may lie in another file. So the keys that such changes
 * link are folded together first, and get their outcomes in `settled`. Gives the groups with any new keys among them.
 */
export async function settleKeyChanges(groups: Group[], { layout, rows, graves, sweeps }: Stored): Promise<Group[]> {
  const halves: Logged[] = [];
  for (const { changes } of groups) for (const change of changes) if (change.linked) halves.push(change);
  if (halves.length === 0) return groups;
  const linked = new Map<string, Group>();
  const added: Group[] = [];

  const groupOf = (row: Row): Group => {
    const key = keyOf(row, layout);
    const next = groups[seek((at) => (groups[at] as Group).key, groups.length, key)];
    const group = next && compareKeys(next.key, key) === 0 ? next : newGroup(key);
    if (group !== next) added.push(group);
    linked.set(keyText(row), group);
    return group;
  };

  const states = await loadStates(halves.map(decode), async (keys) => {
    const wanted = keys.map((row) => ({ row, key: groupOf(row).key })).sort(byKey);
    const found: MirrorRow[] = [];
    await graves.find(wanted, (_, state) => found.push(state));
    await rows.find(wanted, ({ frame }) => {
      const reader = new StateReader(frame, layout);
      return ({ row }, at) => found.push(reader.state(at, row));
    });
    return found;
  });

  const fold = new RowFold<RowChange>(states, sweeps);
  const changes = [...linked.values()].flatMap((group) => group.changes).sort((a, b) => a.sequence - b.sequence);
  for (const change of changes) fold.apply(decode(change));
  for (const [id, outcome] of fold.outcomes) (linked.get(id) as Group).settled = withLateValues(outcome);
  return added.length > 0 ? [...groups, ...added].sort(byKey) : groups;
}
