/* luadyne.core.pwl: the kernels of piecewise-linear models. */
#include "bind/bind.h"

#include "pwl/model.h"

enum { MOST_PORTS = 1 << 10, MOST_BOUNDARIES = 1 << 16 };

/* new(inputs, outputs, boundaries, a, B, alpha, beta, c): the matrices are columns, row by row. */
static int new_kernel(lua_State *L) {
  int inputs = bind_check_int(L, 1, 1, MOST_PORTS, "the number of inputs");
  int outputs = bind_check_int(L, 2, 1, MOST_PORTS, "the number of outputs");
  int boundaries = bind_check_int(L, 3, 0, MOST_BOUNDARIES, "the number of boundaries");
  lua_settop(L, 8);
  ld_pwl description = {.base = {.inputs = inputs, .outputs = outputs}, .boundaries = boundaries};
  description.a = bind_check_numbers(L, 4, outputs, "a");
  description.B = bind_check_numbers(L, 5, outputs * inputs, "B");
  description.alpha = bind_check_numbers(L, 6, boundaries * inputs, "alpha");
  description.beta = bind_check_numbers(L, 7, boundaries, "beta");
  description.c = bind_check_numbers(L, 8, boundaries * outputs, "c");
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  bind_seal(L, handle, ld_pwl_new(&handle->arena, &description));
  return 1;
}

BIND_MODULE(pwl) {
  const luaL_Reg functions[] = {{"new", new_kernel}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
