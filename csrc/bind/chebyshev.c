/* luadyne.core.chebyshev. Each function takes a table with the `degree` of each variable, and most
   with their `ends`: low, high, low, high. Points are the columns `x1` and `x2`. */
#include "bind/bind.h"

#include "chebyshev/fit.h"

enum { MOST_DEGREE = 1 << 14, MOST_UNKNOWNS = 8192, MOST_TERMS = 4096 };

static ld_basis check_degree(lua_State *L, const char *name) {
  size_t variables = bind_column_field(L, 1, name)->length;
  if (variables < 1 || variables > 2) bind_check_status(L, LD_INVALID);
  const double *degree = bind_numbers_field(L, 1, name, variables);
  ld_basis basis = {.variables = (int)variables};
  for (size_t v = 0; v < variables; v++) {
    if (degree[v] < 0 || degree[v] > MOST_DEGREE) bind_check_status(L, LD_INVALID);
    basis.degree[v] = (int)degree[v];
  }
  return basis;
}

static ld_basis check_basis(lua_State *L, const char *degree) {
  ld_basis basis = check_degree(L, degree);
  const double *end = bind_numbers_field(L, 1, "ends", 2 * basis.variables);
  for (int v = 0; v < basis.variables; v++) {
    basis.middle[v] = end[2 * v] / 2 + end[2 * v + 1] / 2;
    basis.half_width[v] = end[2 * v + 1] / 2 - end[2 * v] / 2;
  }
  return basis;
}

static ld_scattered check_points(lua_State *L, const ld_basis *basis, const bind_monitor *watcher) {
  ld_scattered data = {.count = bind_column_field(L, 1, "x1")->length,
                       .monitor = &watcher->monitor};
  data.x[0] = bind_numbers_field(L, 1, "x1", data.count);
  if (basis->variables == 2) data.x[1] = bind_numbers_field(L, 1, "x2", data.count);
  data.weights = bind_numbers_field(L, 1, "weights", data.count);
  return data;
}

/* kernel{ degree, ends, coefficients } */
static int kernel(lua_State *L) {
  ld_basis basis = check_basis(L, "degree");
  const double *given = bind_numbers_field(L, 1, "coefficients", ld_basis_size(&basis));
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  ld_series *series = BIND_NEW(L, &handle->arena, ld_series, 1);
  ld_series_init(series, &basis, LD_COPY(&handle->arena, double, given, ld_basis_size(&basis)));
  bind_seal(L, handle, series);
  return 1;
}

/* fit{ degree, denominator, ends, x1, x2, y, weights, leverages }: an ld_plain_fit. */
static int fit(lua_State *L) {
  bind_monitor watcher = bind_watch_interrupts(L);
  ld_basis p = check_basis(L, "degree");
  ld_basis q = bind_has_field(L, 1, "denominator") ? check_basis(L, "denominator") : (ld_basis){0};
  ld_scattered data = check_points(L, &p, &watcher);
  data.y = bind_numbers_field(L, 1, "y", data.count);
  size_t unknowns = ld_basis_size(&p) + ld_basis_size(&q) - 1;
  if (unknowns > MOST_UNKNOWNS) bind_fail(L, "a fit is limited to %d coefficients", MOST_UNKNOWNS);
  ld_arena *scratch = bind_scratch(L);
  lua_newtable(L);
  ld_plain_fit found = {.coefficients = bind_set_array(L, "coefficients", unknowns, NULL)};
  if (bind_has_field(L, 1, "leverages"))
    found.leverages = bind_set_array(L, "leverages", data.count, NULL);
  bind_check_status(L, ld_series_fit(scratch, &data, &p, &q, &found));
  bind_set_number(L, "conditioning", found.conditioning);
  return 1;
}

/* interpolate{ degree, values }: the coefficients. */
static int interpolate(lua_State *L) {
  ld_basis basis = check_degree(L, "degree");
  if (basis.degree[0] == 0 || basis.degree[basis.variables - 1] == 0)
    bind_check_status(L, LD_INVALID);
  size_t size = ld_basis_size(&basis);
  double *values = bind_push_array(L, size, bind_numbers_field(L, 1, "values", size))->data;
  bind_check_status(L, ld_series_interpolate(&basis, values));
  return 1;
}

/* tabulate{ degree, ends, x1 }, for one variable: as ld_series_tabulate. */
static int tabulate(lua_State *L) {
  ld_basis basis = check_basis(L, "degree");
  const bind_array *x = bind_column_field(L, 1, "x1");
  double *table = bind_new_array(L, x->length * (basis.degree[0] + 1))->data;
  ld_series_tabulate(&basis, 0, x->length, x->data, table);
  return 1;
}

/* moments{ degree, ends, x1, x2, weights }: as ld_series_moments. */
static int moments(lua_State *L) {
  bind_monitor watcher = bind_watch_interrupts(L);
  ld_basis basis = check_basis(L, "degree");
  ld_scattered data = check_points(L, &basis, &watcher);
  ld_arena *scratch = bind_scratch(L);
  double *sums = BIND_NEW(L, scratch, double, ld_basis_size(&basis));
  bind_check_status(L, ld_series_moments(scratch, &data, &basis, sums));
  bind_push_array(L, ld_basis_size(&basis), sums);
  return 1;
}

/* posterior{ degree, moments, terms, deviations }: an ld_posterior. */
static int posterior(lua_State *L) {
  bind_monitor watcher = bind_watch_interrupts(L);
  ld_basis basis = check_degree(L, "degree");
  size_t doubled = (size_t)(2 * basis.degree[0] + 1) * (2 * basis.degree[1] + 1);
  size_t count = bind_column_field(L, 1, "terms")->length;
  if (count < 1 || count > MOST_TERMS) bind_check_status(L, LD_INVALID);
  ld_arena *scratch = bind_scratch(L);
  ld_penalised_problem problem = {.degree = {basis.degree[0], basis.degree[1]},
                                  .count = (int)count,
                                  .monitor = &watcher.monitor};
  problem.moments = bind_numbers_field(L, 1, "moments", doubled);
  problem.terms = bind_integers_field(L, scratch, 1, "terms", count, 1, (int)ld_basis_size(&basis));
  problem.deviations = bind_numbers_field(L, 1, "deviations", count);
  lua_newtable(L);
  ld_posterior found = {.modes = bind_set_array(L, "modes", count * count, NULL)};
  found.determined = bind_set_array(L, "determined", count, NULL);
  found.variance = bind_set_array(L, "variance", doubled, NULL);
  bind_check_status(L, ld_series_posterior(scratch, &problem, &found));
  bind_set_number(L, "log_determinant", found.log_determinant);
  bind_set_number(L, "rounding", found.rounding);
  return 1;
}

BIND_MODULE(chebyshev) {
  const luaL_Reg functions[] = {{"kernel", kernel},
                                {"fit", fit},
                                {"interpolate", interpolate},
                                {"tabulate", tabulate},
                                {"moments", moments},
                                {"posterior", posterior},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
