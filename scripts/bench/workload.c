/* The "compiled C" load: six small kernels of the kinds that systems code is made of. It is built
 * twice: as a guest, and with -DNATIVE to learn from the real processor what it must print. */

#include <stdint.h>

#define KERNEL __attribute__((noinline)) static uint64_t

enum { ITEMS = 4096, SLOTS = 8192, SIEVE = 60000, SIDE = 32, TEXT = 16384 };

struct node {
  uint32_t key;
  struct node *left, *right;
};

static uint64_t seed = 88172645463325252u;
static uint32_t items[ITEMS], slots[SLOTS];
static uint8_t composite[SIEVE], text[TEXT];
static int32_t a[SIDE][SIDE], b[SIDE][SIDE];
static struct node nodes[ITEMS];

static uint32_t next(void) {
  seed ^= seed << 13;
  seed ^= seed >> 7;
  seed ^= seed << 17;
  return seed >> 32;
}

static void quicksort(uint32_t *first, uint32_t *last) {
  while (first < last) {
    uint32_t pivot = first[(last - first) / 2], *low = first, *high = last;
    while (low <= high) {
      while (*low < pivot) low++;
      while (*high > pivot) high--;
      if (low > high) break;
      uint32_t swapped = *low;
      *low++ = *high;
      *high-- = swapped;
    }
    quicksort(first, high);
    first = low;
  }
}

KERNEL sort(void) {
  for (int i = 0; i < ITEMS; i++) items[i] = next();
  quicksort(items, items + ITEMS - 1);
  return items[ITEMS / 3];
}

KERNEL hash_table(void) {
  uint64_t probes = 0;
  for (int i = 0; i < SLOTS; i++) slots[i] = 0;
  for (int i = 0; i < ITEMS; i++) {
    uint32_t key = next() | 1, at = key % (SLOTS - 1);
    for (; slots[at] != 0 && slots[at] != key; probes++) at = (at + 1) % SLOTS;
    slots[at] = key;
  }
  return probes;
}

static uint64_t depth_sum(const struct node *node, uint64_t depth) {
  return node ? depth + depth_sum(node->left, depth + 1) + depth_sum(node->right, depth + 1) : 0;
}

KERNEL tree(void) {
  struct node *root = 0;
  for (int i = 0; i < ITEMS; i++) {
    struct node **link = &root;
    nodes[i] = (struct node){next(), 0, 0};
    while (*link) link = nodes[i].key < (*link)->key ? &(*link)->left : &(*link)->right;
    *link = &nodes[i];
  }
  return depth_sum(root, 1);
}

KERNEL sieve(void) {
  uint64_t primes = 0;
  for (int i = 0; i < SIEVE; i++) composite[i] = 0;
  for (int i = 2; i < SIEVE; i++) {
    if (composite[i]) continue;
    primes++;
    for (int multiple = 2 * i; multiple < SIEVE; multiple += i) composite[multiple] = 1;
  }
  return primes;
}

KERNEL matrix(void) {
  uint64_t sum = 0;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) a[i][j] = next() % 100, b[i][j] = next() % 100;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      int32_t product = 0;
      for (int k = 0; k < SIDE; k++) product += a[i][k] * b[k][j];
      sum = sum * 31 + product;
    }
  return sum;
}

KERNEL plus(uint64_t x, uint64_t y) { return x + y; }
KERNEL mixed(uint64_t x, uint64_t y) { return x * 33 ^ y; }
static uint64_t (*volatile const operations[])(uint64_t, uint64_t) = {plus, mixed};

/* A jump table and indirect calls, as in an exit handler. */
KERNEL bytecode(void) {
  uint64_t x = 1, y = 2;
  for (int i = 0; i < TEXT; i++) text[i] = next();
  for (int i = 0; i < TEXT; i++) {
    switch (text[i] & 7) {
      case 0: x += y; break;
      case 1: y ^= x >> 3; break;
      case 2: x = x << 5 | x >> 59; break;
      case 3: y -= text[i]; break;
      case 4: x = x < y ? ~x : x + 1; break;
      case 5: y *= 0x9E3779B1; break;
      default: x = operations[text[i] >> 7](x, y);
    }
  }
  return x ^ y;
}

__attribute__((section(".text.entry"))) uint64_t run(uint32_t rounds) {
  uint64_t sum = 0;
  while (rounds--) {
    sum = sum * 3 + sort();
    sum = sum * 3 + hash_table();
    sum = sum * 3 + tree();
    sum = sum * 3 + sieve();
    sum = sum * 3 + matrix();
    sum = sum * 3 + bytecode();
  }
  return sum;
}

#ifdef NATIVE
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **arguments) {
  printf("%" PRIx64, count == 2 ? run(atoi(arguments[1])) : 0);
}
#endif
