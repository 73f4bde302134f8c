import type { RowChange } from '../change.js';
import { keyText } from '../keys.js';
import { newRow, pick, type Row } from '../values/value.js';
import type { Move, RowState } from './row-state.js';

// A half can fail to arrive at all, as when a transform drops deletes.
const MOVES_KEPT = 16;

/** The old key's values on their way to the new key. */
export interface Bequest {
  readonly link: string;
  readonly key: Row;
  readonly values: Row;
  readonly complete: boolean;
}

/** Both halves of a key change know the old key, and share one source position. */
function linkOf(oldKey: Row, change: RowChange): string {
  return `${keyText(oldKey)}@${change.position.source?.order.join() ?? ''}`;
}

/** Whether the row that now holds the key still waits for values through this move. */
function isWaiting(move: Move): boolean {
  return !move.movedTo && Boolean(move.waiting?.length);
}

function withMove(moves: readonly Move[] = [], link: string, move: Move | undefined): readonly Move[] | undefined {
  const next = [...moves.filter((other) => other.link !== link), ...(move ? [move] : [])];
  return next.length > 0 ? next.slice(-MOVES_KEPT) : undefined;
}

/** For the delete of a key change; `state` is the old key's before it. */
export function bequestOf(state: RowState, change: RowChange, key: Row): Bequest {
  const complete = !state.moves?.some(isWaiting);
  return { link: linkOf(state.key, change), key, values: newRow(change.before, state.values), complete };
}

/** For the insert of a key change: what the delete left, if that came first. */
export function valuesLeftFor(moves: readonly Move[], change: RowChange, previousKey: Row): Row | undefined {
  const link = linkOf(previousKey, change);
  return moves.find((move) => move.link === link)?.values;
}

/** A key's moves after one of its own changes. */
export function movesAfter(state: RowState, change: RowChange): readonly Move[] | undefined {
  const { after, missing, nextKey, previousKey } = change;
  const moves = state.moves?.map((move): Move => {
    if (!isWaiting(move)) return move;
    if (!after && nextKey) return { ...move, movedTo: { link: linkOf(state.key, change), key: nextKey } };
    // A column that is written, or whose row is replaced, needs no old value any more.
    return { ...move, waiting: after && !previousKey ? move.waiting?.filter((name) => missing.includes(name)) : [] };
  });
  if (!after || !previousKey) return moves;
  const link = linkOf(previousKey, change);
  const complete = moves?.find((move) => move.link === link)?.complete;
  return withMove(moves, link, complete ? undefined : { link, waiting: missing });
}

/** The new key takes a bequest: into its row, into safe keeping for its insert, or to pass on to a later key. */
export function receive(state: RowState, bequest: Bequest): { state: RowState; passOn?: Bequest } {
  const { link, complete } = bequest;
  const move = state.moves?.find((known) => known.link === link);
  if (!move?.waiting) {
    const kept = { link, values: newRow(move?.values, bequest.values), complete };
    return { state: { ...state, moves: withMove(state.moves, link, kept) } };
  }
  const late = pick(move.waiting, bequest.values);
  const next = { ...state, moves: withMove(state.moves, link, complete ? undefined : move) };
  if (move.movedTo) return { state: next, passOn: { ...move.movedTo, values: late, complete } };
  const fills = state.values !== null && Object.keys(late).length > 0;
  return { state: fills ? { ...next, values: newRow(state.values, late) } : next };
}
