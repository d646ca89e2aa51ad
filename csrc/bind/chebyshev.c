/* luadyne.core.chebyshev. A basis is given as two lists: degrees, and low, high, low, high. */
#include "bind/bind.h"

#include "chebyshev/series.h"

enum { MOST_DEGREE = 1 << 14, MOST_UNKNOWNS = 8192 };

static ld_basis check_basis(lua_State *L, int degrees, int ends) {
  size_t variables = bind_check_column(L, degrees, "degree")->length;
  if (variables < 1 || variables > 2) bind_check_status(L, LD_INVALID);
  const double *degree = bind_check_numbers(L, degrees, variables, "degree");
  const double *end = bind_check_numbers(L, ends, 2 * variables, "range");
  ld_basis basis = {.variables = (int)variables};
  for (size_t v = 0; v < variables; v++) {
    if (degree[v] < 0 || degree[v] > MOST_DEGREE) bind_check_status(L, LD_INVALID);
    basis.degree[v] = (int)degree[v];
    basis.middle[v] = end[2 * v] / 2 + end[2 * v + 1] / 2;
    basis.half_width[v] = end[2 * v + 1] / 2 - end[2 * v] / 2;
  }
  return basis;
}

/* kernel(degrees, ends, coefficients) */
static int kernel(lua_State *L) {
  ld_basis basis = check_basis(L, 1, 2);
  const double *given = bind_check_numbers(L, 3, ld_basis_size(&basis), "a coefficient");
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  ld_series *series = BIND_NEW(L, &handle->arena, ld_series, 1);
  ld_series_init(series, &basis, LD_COPY(&handle->arena, double, given, ld_basis_size(&basis)));
  bind_seal(L, handle, series);
  return 1;
}

/* fit(degrees, the denominator's degrees, ends, y, weights, x...): as ld_series_fit. */
static int fit(lua_State *L) {
  ld_basis p = check_basis(L, 1, 3), q = check_basis(L, 2, 3);
  ld_scattered data = {.count = bind_check_column(L, 4, "y")->length};
  data.y = bind_check_numbers(L, 4, data.count, "y");
  data.weights = bind_check_numbers(L, 5, data.count, "weights");
  for (int v = 0; v < p.variables; v++) data.x[v] = bind_check_numbers(L, 6 + v, data.count, "x");
  size_t unknowns = ld_basis_size(&p) + ld_basis_size(&q) - 1;
  if (unknowns > MOST_UNKNOWNS) bind_fail(L, "a fit is limited to %d coefficients", MOST_UNKNOWNS);
  double conditioning = 0, *coefficients = bind_new_array(L, unknowns)->data;
  bind_check_status(L, ld_series_fit(&data, &p, &q, coefficients, &conditioning));
  lua_pushnumber(L, conditioning);
  return 2;
}

/* interpolate(degrees, ends, values): the coefficients. */
static int interpolate(lua_State *L) {
  ld_basis basis = check_basis(L, 1, 2);
  if (basis.degree[0] == 0 || basis.degree[basis.variables - 1] == 0)
    bind_check_status(L, LD_INVALID);
  size_t size = ld_basis_size(&basis);
  double *values = bind_push_array(L, size, bind_check_numbers(L, 3, size, "a value"))->data;
  bind_check_status(L, ld_series_interpolate(&basis, values));
  return 1;
}

BIND_MODULE(chebyshev) {
  const luaL_Reg functions[] = {
      {"kernel", kernel}, {"fit", fit}, {"interpolate", interpolate}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
