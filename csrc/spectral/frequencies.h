/* A frequency set: the mixing products k·tones that an analysis keeps (Närhi, section II-A).

   A spectrum on a set is 2 * count doubles: the real and imaginary part of each peak phasor, with
   the imaginary part at DC zero. */
#ifndef LD_FREQUENCIES_H
#define LD_FREQUENCIES_H

#include "base/arena.h"
#include <stdint.h>

enum { LD_MOST_TONES = 64 };

typedef struct {
  int tones;
  double tone_hz[LD_MOST_TONES];
  int harmonics[LD_MOST_TONES]; /* maxH */
  int order;                    /* maxIMt: bounds Σ|k| where two or more tones mix */
  int product_order;            /* maxIMp: bounds the summed orders of two phasors multiplied */
  /* The tones may fall into tiers, of like strength. A product of an order above `whole_order` is
     then kept only if Σ|k| over each tier's tones is within that tier's order. */
  int tiers, whole_order;
  int tier_of[LD_MOST_TONES], tier_orders[LD_MOST_TONES];
} ld_truncation;

/* Finds integer vectors by their keys: open addressing, at most half full. */
typedef struct {
  size_t mask;
  uint64_t *keys;
  int *values; /* zero marks an empty slot */
} ld_lookup;

ld_lookup ld_lookup_make(ld_arena *arena, size_t capacity);
int *ld_lookup_slot(const ld_lookup *lookup, uint64_t key); /* claims the slot if the key is new */
int ld_lookup_get(const ld_lookup *lookup, uint64_t key);   /* zero if absent */

/* The key of a mixing product is Σ k_t ld_tone_key(t), so keys add as products do. */
uint64_t ld_tone_key(int tone);

/* Of each pair ±k the one with hz >= 0 is listed: DC first, then by order, then by frequency. */
typedef struct {
  ld_truncation rule;
  int count;
  int highest_order;
  double resolution; /* frequencies closer than this are the same */
  int *products;     /* count rows of `tones` integers */
  int *orders;
  double *hz;
  uint64_t *keys;
  ld_lookup positions;
} ld_frequencies;

/* The number of frequencies, without listing them; as a double, since it may be astronomical.
   With tiers the count stops soon after `most`. */
double ld_truncation_count(ld_arena *arena, const ld_truncation *rule, double most);

ld_status ld_frequencies_make(ld_arena *arena, const ld_truncation *rule, ld_frequencies *set);

/* DC, and then the products (k, 1) of a pump and a small signal, for k from -sidebands to
   sidebands. Its frequencies are left for its user to give, with their signs. */
ld_status ld_frequencies_of_sidebands(ld_arena *arena, int sidebands, ld_frequencies *set);

/* 1 + the position of a product; the negative of that if -k is the one listed; zero if neither. */
int ld_frequencies_find(const ld_frequencies *set, const int *product);
int ld_frequencies_find_key(const ld_frequencies *set, uint64_t key);

/* Σ|k| of a product, over the tones t with tier_of[t] == tier. */
int ld_tier_order(const ld_frequencies *set, const int *tier_of, int tier, int f);

/* The phasor at the set's edge that is largest against its spectrum's largest alternating one. */
typedef struct {
  double share;
  int row, frequency;
} ld_edge;

ld_status ld_spectra_edge(const ld_frequencies *set, int rows, const double *spectra,
                          ld_edge *edge);

#endif
