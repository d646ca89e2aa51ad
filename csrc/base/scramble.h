/* A bijection whose results look random (Steele, Lea and Flood's SplitMix). */
#ifndef LD_SCRAMBLE_H
#define LD_SCRAMBLE_H

#include <stdint.h>

static const uint64_t LD_GOLDEN = 0x9e3779b97f4a7c15; /* 2^64 over the golden ratio */

static inline uint64_t ld_scramble(uint64_t bits) {
  bits += LD_GOLDEN;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return bits ^ bits >> 31;
}

#endif
