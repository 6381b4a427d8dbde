/** A seeded generator (mulberry32), so that a failing case can be run again. */
export function seededRandom(seed) {
  let state = seed >>> 0;
  const uint32 = () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (mixed ^ (mixed >>> 14)) >>> 0;
  };
  const below = (limit) => uint32() % limit;
  return {
    uint32,
    below,
    uint64: () => (BigInt(uint32()) << 32n) | BigInt(uint32()),
    pick: (items) => items[below(items.length)],
    chance: (probability) => uint32() / 2 ** 32 < probability,
  };
}
