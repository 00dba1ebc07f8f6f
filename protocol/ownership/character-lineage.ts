/** Starts the lineage of a user's character. Brokers let only hosts have such an object. */
export const CHARACTER_LINEAGE_PREFIX = 'user:';

export function isCharacterLineage(lineage: string): boolean {
  return lineage.startsWith(CHARACTER_LINEAGE_PREFIX);
}
