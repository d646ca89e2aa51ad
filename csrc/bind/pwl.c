/* luadyne.core.pwl: the kernels of piecewise-linear models. */
#include "bind/bind.h"

#include "pwl/model.h"

enum { MOST_PORTS = 1 << 10, MOST_BOUNDARIES = 1 << 16 };

/* new{ inputs, outputs, boundaries, a, B, alpha, beta, c }: the matrices are columns, row by row.
 */
static int new_kernel(lua_State *L) {
  int inputs = bind_int_field(L, 1, "inputs", 1, MOST_PORTS);
  int outputs = bind_int_field(L, 1, "outputs", 1, MOST_PORTS);
  int boundaries = bind_int_field(L, 1, "boundaries", 0, MOST_BOUNDARIES);
  ld_pwl description = {.base = {.inputs = inputs, .outputs = outputs}, .boundaries = boundaries};
  description.a = bind_numbers_field(L, 1, "a", outputs);
  description.B = bind_numbers_field(L, 1, "B", outputs * inputs);
  description.alpha = bind_numbers_field(L, 1, "alpha", boundaries * inputs);
  description.beta = bind_numbers_field(L, 1, "beta", boundaries);
  description.c = bind_numbers_field(L, 1, "c", boundaries * outputs);
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  bind_seal(L, handle, ld_pwl_new(&handle->arena, &description));
  return 1;
}

BIND_MODULE(pwl) {
  const luaL_Reg functions[] = {{"new", new_kernel}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
