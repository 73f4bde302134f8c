import type { Change } from '../../shared/change.js';
import type { BuildRule } from '../../shared/config/sections/builds.js';
import type { Transition } from '../../shared/rows/transition.js';
import { columnsOfPath } from '../../shared/template.js';
import { sameValue } from '../../shared/values/compare.js';
import { valueAt } from '../../shared/values/path.js';
import type { Row, Value } from '../../shared/values/value.js';
import { compileWhere, type RowFilter } from '../../shared/where.js';

/** Decides which changes could make one hook's site look different. */
export class Relevance {
  /** Each `column` or `column.field` that the rule names. */
  readonly named: readonly string[];
  /** The columns that it reads. Undefined for all of them. */
  readonly columns: readonly string[] | undefined;
  private readonly filter: RowFilter;

  constructor(private readonly rule: BuildRule) {
    this.filter = compileWhere(rule.where);
    this.named = [...(rule.watch ?? []), ...this.filter.columns];
    this.columns = rule.watch && this.named.flatMap(columnsOfPath);
  }

  /** Images in between count too, since a build that was running may have read one. */
  ofRow({ before, between, after, firstSeen, changes }: Transition): boolean {
    const [first] = changes;
    if (firstSeen && first && hidesOldRow(first)) return true;
    const shown = this.shownOf(after);
    return [before, ...between].some((image) => !sameValue(this.shownOf(image), shown));
  }

  /** For a truncate, a range delete or a row of a table without a key. */
  ofUnkeyed(change: Change): boolean {
    return hidesOldRow(change) || !sameValue(this.shownOf(change.before), this.shownOf(change.after));
  }

  private shownOf(row: Row | null): Value {
    if (!row || !this.filter.matches(row)) return null;
    return this.rule.watch?.map((path) => valueAt(row, path) ?? null) ?? row;
  }
}

/** The row existed and the source does not say how, so the site may show it. */
function hidesOldRow({ op, before }: Change): boolean {
  return !before && op !== 'insert' && op !== 'snapshot';
}
