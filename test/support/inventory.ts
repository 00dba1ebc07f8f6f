/** 200 slots take about 17 kB, and are much alike. */
export function inventory(length = 200) {
  return Array.from({ length }, (_, slot) => ({
    item: `item-${slot}`,
    name: ['Potion of healing', 'Iron longsword', 'Bundle of arrows'][slot % 3],
    count: 1 + (slot % 20),
    durability: 100,
    tags: ['common', 'tradable'],
  }));
}
