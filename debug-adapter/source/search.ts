/** The index of the last item at or below a physical address in a sorted list, or -1. */
export function lastAtOrBelow(
  items: readonly { readonly physicalAddress: number }[],
  address: number,
): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (items[middle].physicalAddress <= address) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
