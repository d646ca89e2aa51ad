/* luadyne.core.transfer: rows of spectra, from one frequency set to another. */
#include "bind/spectral.h"

#include "spectral/spectrum.h"

/* by_product{ from, to, tones, spectra }. Tone t of the first set is tones[t] of the second, or is
   absent there if that is 0. */
static int by_product(lua_State *L) {
  const ld_frequencies *from = bind_handle_field(L, 1, "from", BIND_SET);
  const ld_frequencies *to = bind_handle_field(L, 1, "to", BIND_SET);
  const bind_array *source = bind_column_field(L, 1, "spectra");
  size_t rows = source->length / (2 * (size_t)from->count);
  const int *tones =
      bind_integers_field(L, bind_scratch(L), 1, "tones", from->rule.tones, 0, to->rule.tones);
  ld_spectra_transfer(from, to, tones, rows, source->data,
                      bind_new_array(L, rows * 2 * to->count)->data);
  return 1;
}

/* by_frequency{ set, base, harmonics, spectra, spread }: from the harmonics to the set if `spread`,
   and else back. */
static int by_frequency(lua_State *L) {
  const ld_frequencies *set = bind_handle_field(L, 1, "set", BIND_SET);
  const bind_array *source = bind_column_field(L, 1, "spectra");
  double base = bind_number_field(L, 1, "base");
  int harmonics = bind_int_field(L, 1, "harmonics", 1, 1 << 24);
  size_t on_set = 2 * (size_t)set->count, on_harmonics = 2 * ((size_t)harmonics + 1);
  bool spread = bind_has_field(L, 1, "spread");
  size_t rows = source->length / (spread ? on_harmonics : on_set);
  double *target = bind_new_array(L, rows * (spread ? on_set : on_harmonics))->data;
  if (spread)
    bind_check_status(L, ld_spectra_spread(set, base, harmonics, rows, source->data, target));
  else
    ld_spectra_gather(set, base, harmonics, rows, source->data, target);
  return 1;
}

BIND_MODULE(transfer) {
  const luaL_Reg functions[] = {{"by_product", by_product}, {"by_frequency", by_frequency}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
