import { objectId } from '../../../shared/keys.js';
import { valueAt } from '../../../shared/values/path.js';
import { valueToText } from '../../../shared/values/text.js';
import { newRow, type Row } from '../../../shared/values/value.js';
import type { Address } from '../indexes/search-index.js';
import { tenantName } from './names.js';

/** The settings that a collection is built with. Objects made with other ones must never enter it. */
export interface Recipe {
  /** Names the model. Null, as the template is, when there are no vectors. */
  readonly model: string | null;
  readonly template: string | null;
  readonly tenant: string | null;
  readonly id: readonly string[];
}

const PARTS = { model: 'embedding model', template: 'embed template', tenant: 'tenant column', id: 'id columns' };

/** What differs, in words. Empty when the recipes are the same. */
export function recipeChanges(built: Recipe, wanted: Recipe): string[] {
  return (Object.keys(PARTS) as (keyof Recipe)[]).flatMap((part) => {
    const [was, is] = [built[part], wanted[part]].map((value) => (value?.length ? JSON.stringify(value) : 'none'));
    return was === is ? [] : `${PARTS[part]} (${was}, now ${is})`;
  });
}

/** Where a row's object goes, or the column whose null leaves that open. */
export function addressOf(table: string, recipe: Recipe, key: Row, row: Row | null): Address | { lacks: string } {
  const known = recipe.tenant === null && recipe.id.length === 0 ? key : newRow(row, key);
  const chosen = newRow();
  for (const column of recipe.id) {
    chosen[column] = valueAt(known, column) ?? null;
    if (chosen[column] === null) return { lacks: column };
  }
  const id = objectId(table, recipe.id.length > 0 ? chosen : key);
  if (recipe.tenant === null) return { id };
  const tenant = valueAt(known, recipe.tenant) ?? null;
  return tenant === null ? { lacks: recipe.tenant } : { id, tenant: tenantName(valueToText(tenant)) };
}

/** Every place where one of a row's images would be. */
export function addressesOf(table: string, recipe: Recipe, key: Row, images: readonly (Row | null)[]): Address[] {
  const canMove = recipe.tenant !== null || recipe.id.length > 0;
  const addresses = (canMove ? images : images.slice(0, 1)).map((image) => addressOf(table, recipe, key, image));
  return addresses.filter((address) => 'id' in address);
}
