/* luadyne.core.frequencies: frequency sets, and the tables and samplers made for them. */
#include "bind/spectral.h"

#include <math.h>
#include <string.h>

enum { MOST_HARMONICS = 1000000 };

/* Reads `tier_of`, which counts from 1, and returns the number of tiers. */
static int check_tiers(lua_State *L, ld_arena *scratch, int table, int tones, int *tier_of) {
  const int *given = bind_integers_field(L, scratch, table, "tier_of", tones, 1, tones);
  int tiers = 0;
  for (int t = 0; t < tones; t++) {
    tier_of[t] = given[t] - 1;
    if (given[t] > tiers) tiers = given[t];
  }
  return tiers;
}

/* make{ tones, most, and the other fields of ld_truncation }: a set and its count; or nil and the
   count, if that is more than `most`. */
static int make(lua_State *L) {
  size_t tones = bind_column_field(L, 1, "tones")->length;
  if (tones < 1 || tones > LD_MOST_TONES) bind_check_status(L, LD_INVALID);
  ld_truncation rule = {.tones = (int)tones,
                        .order = bind_int_field(L, 1, "order", 1, MOST_HARMONICS),
                        .product_order =
                            bind_int_field(L, 1, "product_order", 1, 2 * MOST_HARMONICS)};
  double most = bind_number_field(L, 1, "most");
  ld_arena *scratch = bind_scratch(L);
  memcpy(rule.tone_hz, bind_numbers_field(L, 1, "tones", tones), tones * sizeof(double));
  memcpy(rule.harmonics, bind_integers_field(L, scratch, 1, "harmonics", tones, 0, MOST_HARMONICS),
         tones * sizeof(int));
  if (bind_has_field(L, 1, "tier_of")) {
    rule.tiers = check_tiers(L, scratch, 1, rule.tones, rule.tier_of);
    rule.whole_order = bind_int_field(L, 1, "whole_order", 1, rule.order);
    memcpy(rule.tier_orders,
           bind_integers_field(L, scratch, 1, "tier_orders", rule.tiers, 1, MOST_HARMONICS),
           rule.tiers * sizeof(int));
  }
  double count = ld_truncation_count(scratch, &rule, most);
  bind_check_status(L, ld_arena_status(scratch));
  if (count <= most) {
    bind_handle *handle = bind_new_handle(L, BIND_SET);
    ld_frequencies *set = BIND_NEW(L, &handle->arena, ld_frequencies, 1);
    bind_check_status(L, ld_frequencies_make(&handle->arena, &rule, set));
    bind_seal(L, handle, set);
  } else {
    lua_pushnil(L);
  }
  lua_pushnumber(L, count);
  return 2;
}

/* hz(set): an array of the frequencies, and their resolution. */
static int hz(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  bind_push_array(L, set->count, set->hz)->frozen = true;
  lua_pushnumber(L, set->resolution);
  return 2;
}

/* product(set, position): the harmonic numbers. */
static int product(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  size_t f = bind_check_int(L, 2, 1, set->count, "the position") - 1;
  lua_createtable(L, set->rule.tones, 0);
  for (int t = 0; t < set->rule.tones; t++) {
    lua_pushinteger(L, set->products[f * set->rule.tones + t]);
    lua_rawseti(L, -2, t + 1);
  }
  return 1;
}

/* find(set, k1, k2, ...): as ld_frequencies_find. */
static int find(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  int numbers[LD_MOST_TONES];
  for (int t = 0; t < set->rule.tones; t++)
    numbers[t] = bind_check_int(L, 2 + t, -MOST_HARMONICS, MOST_HARMONICS, "a harmonic number");
  lua_pushinteger(L, ld_frequencies_find(set, numbers));
  return 1;
}

/* multiples(set, position): the positions of that product's harmonics, as far as the set has them.
 */
static int multiples(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  uint64_t key = set->keys[bind_check_int(L, 2, 2, set->count, "the position") - 1];
  lua_newtable(L);
  for (int k = 1, position; k < set->count && (position = ld_lookup_get(&set->positions, k * key));
       k++) {
    lua_pushinteger(L, position);
    lua_rawseti(L, -2, k);
  }
  return 1;
}

/* at(set, hz): the positions of that frequency, lowest order first; and the nearest frequency. */
static int at(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  double wanted = luaL_checknumber(L, 2), nearest = 0;
  lua_Integer found = 0;
  lua_newtable(L);
  for (int f = 0; f < set->count; f++) {
    if (fabs(set->hz[f] - wanted) < fabs(nearest - wanted)) nearest = set->hz[f];
    if (!(fabs(set->hz[f] - wanted) <= set->resolution)) continue;
    lua_pushinteger(L, f + 1);
    lua_rawseti(L, -2, ++found);
  }
  lua_pushnumber(L, nearest);
  return 2;
}

static bind_handle *new_dependent(lua_State *L, const char *type) {
  bind_handle *handle = bind_new_handle(L, type);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  return handle;
}

/* tables(set): the index tables for convolution. */
static int tables(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  bind_handle *handle = new_dependent(L, BIND_TABLES);
  bind_tables *made = BIND_NEW(L, &handle->arena, bind_tables, 1);
  ld_status status = ld_convolution_make(&handle->arena, set, &made->convolution);
  if (status == LD_TOO_LARGE) bind_fail(L, "%d frequencies are too many to convolve", set->count);
  bind_check_status(L, status);
  made->workspace =
      BIND_NEW(L, &handle->arena, double, ld_convolution_workspace(&made->convolution));
  bind_seal(L, handle, made);
  return 1;
}

/* sampler(set, the fields of ld_lattice_request): a sampler and its samples; nothing if it needs
   more than the most. */
static int sampler(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  bind_monitor monitor = bind_watch_interrupts(L);
  ld_lattice_request request = {.most = bind_int_field(L, 2, "most", 1, 1 << 28),
                                .monitor = &monitor.monitor};
  request.tiers = check_tiers(L, bind_scratch(L), 2, set->rule.tones, request.tier_of);
  const double *oversample = bind_numbers_field(L, 2, "oversample", request.tiers);
  for (int tier = 0; tier < request.tiers; tier++)
    request.oversample[tier] = fmax(oversample[tier], 1);
  ld_lattice lattice;
  ld_status status = ld_lattice_find(set, &request, &lattice);
  if (status == LD_TOO_LARGE) return 0;
  bind_check_status(L, status);
  bind_handle *handle = new_dependent(L, BIND_SAMPLER);
  ld_sampler *made = BIND_NEW(L, &handle->arena, ld_sampler, 1);
  bind_check_status(L, ld_sampler_make(&handle->arena, set, &lattice, made));
  handle->arena.bytes += 16 * (size_t)made->samples; /* FFTW's twiddle factors */
  bind_seal(L, handle, made);
  lua_pushinteger(L, made->samples);
  return 2;
}

BIND_MODULE(frequencies) {
  const luaL_Reg functions[] = {{"make", make},
                                {"hz", hz},
                                {"product", product},
                                {"find", find},
                                {"at", at},
                                {"tables", tables},
                                {"sampler", sampler},
                                {"multiples", multiples},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
