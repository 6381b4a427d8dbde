export function unsigned(bits, value) {
  return BigInt.asUintN(bits, BigInt(value));
}

export function littleEndian(value, length) {
  return Array.from({ length }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn));
}

/** Mostly a value at which a carry, a sign or a shift count changes what an instruction does. */
export function edgeValue(random, bits) {
  const nearby = BigInt(random.below(5) - 2);
  const anyBit = 1n << BigInt(random.below(bits));
  const choices = [
    () => 0n,
    () => nearby,
    () => (1n << BigInt(bits - 1)) + nearby,
    () => anyBit + nearby,
    () => -anyBit,
    () => BigInt(random.below(67)),
    () => random.uint64() % anyBit,
    random.uint64,
    random.uint64,
  ];
  return unsigned(bits, random.pick(choices)());
}

/** `value` in the low bits of a register, often under bits that the instruction must ignore. */
export function withNoiseAbove(random, bits, value) {
  const noise = random.chance(0.7) ? random.uint64() << BigInt(bits) : 0n;
  return unsigned(64, noise | unsigned(bits, value));
}

/** A register's value that is an edge at one of the sizes that it may be used at. */
export function registerValue(random, likelyBits = 64) {
  const bits = random.chance(0.6) ? likelyBits : random.pick([8, 16, 32, 64]);
  if (bits > 8) return withNoiseAbove(random, bits, edgeValue(random, bits));
  return withNoiseAbove(random, 16, (edgeValue(random, 8) << 8n) | edgeValue(random, 8));
}
