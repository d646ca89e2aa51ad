/* luadyne.core.balance. A solution is an array of spectra: ground's, and then each unknown's. */
#include "bind/circuit.h"
#include "bind/spectral.h"

#include "circuit/balance/balance.h"

static const double *numbers_field(lua_State *L, const char *name, size_t length) {
  lua_getfield(L, 3, name);
  return bind_check_numbers(L, -1, length, name);
}

static ld_balance_problem check_problem(lua_State *L) {
  static const char *const solvers[] = {"auto", "dense", "krylov", NULL};
  ld_balance_problem problem = {.circuit = bind_check_handle(L, 1, BIND_CIRCUIT),
                                .sampler = bind_check_handle(L, 2, BIND_SAMPLER)};
  const ld_frequencies *set = problem.sampler->set;
  luaL_checktype(L, 3, LUA_TTABLE);
  if (lua_getfield(L, 3, "tables") != LUA_TNIL) {
    problem.tables = &((const bind_tables *)bind_check_handle(L, -1, BIND_TABLES))->convolution;
    if (problem.tables->set != set) bind_check_status(L, LD_INVALID);
  }
  problem.varying =
      numbers_field(L, "varying", 2 * (size_t)set->count * problem.circuit->varying_count);
  problem.sources =
      numbers_field(L, "sources", 2 * (size_t)set->count * problem.circuit->source_count);
  lua_getfield(L, 3, "solver");
  problem.solver = luaL_checkoption(L, -1, NULL, solvers);
  lua_getfield(L, 3, "strong_tone");
  problem.strong_tone = bind_check_int(L, -1, 1, set->rule.tones, "strong_tone") - 1;
  lua_getfield(L, 3, "tolerance");
  problem.tolerance = luaL_checknumber(L, -1);
  return problem;
}

/* solve(circuit, sampler, { start, way, and the fields of ld_balance_problem }): the solution
   and the spectra of the flows, or a failure; then ld_balance's counts, from newton_steps on. */
static int solve(lua_State *L) {
  ld_balance_problem problem = check_problem(L);
  const ld_circuit *circuit = problem.circuit;
  size_t width = 2 * (size_t)problem.sampler->set->count, length = width * (circuit->size + 1);
  const double *start = numbers_field(L, "start", length);
  lua_getfield(L, 3, "way");
  static const char *const names[] = {"directly", "damped", "gradually", NULL};
  ld_status (*const ways[])(ld_newton *, double *) = {ld_balance_directly, ld_balance_damped,
                                                      ld_balance_gradually};
  int way = luaL_checkoption(L, -1, "directly", names);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  ld_arena *arena = bind_scratch(L);
  bind_monitor monitor = bind_watch_interrupts(L);
  problem.monitor = &monitor.monitor;
  double *v = BIND_NEW(L, arena, double, width * circuit->control_count + 1);
  for (int c = 0; c < circuit->control_count; c++)
    for (size_t k = 0; k < width; k++)
      v[c * width + k] =
          start[circuit->controls[c].p * width + k] - start[circuit->controls[c].n * width + k];

  ld_balance balance = {0};
  ld_newton newton;
  double *x = bind_new_array(L, length)->data;
  ld_status status = ld_balance_make(arena, &problem, &balance);
  if (status == LD_OK) status = ld_newton_make(&balance, &newton);
  if (status == LD_OK) status = ways[way](&newton, v);
  if (status == LD_OK) {
    ld_balance_respond(&balance, v, circuit->size + 1, bind_all_unknowns(L, arena, circuit), x);
    status = ld_balance_verify(&balance, x);
  }
  if (status == LD_OK)
    bind_push_array(L, width * circuit->flow_count, balance.flows);
  else
    bind_push_failure(L, status, balance.culprit);
  const double counts[] = {balance.newton_steps, balance.krylov_steps, balance.factorisations,
                           balance.folds, balance.reached};
  bind_push_array(L, 5, counts);
  return 3;
}

/* numbers(circuit, frequencies, samples): about how many doubles a solve must hold. */
static int numbers(lua_State *L) {
  const ld_circuit *c = bind_check_handle(L, 1, BIND_CIRCUIT);
  double waves = c->control_count + c->flow_count + c->slope_count + 2.0 * c->junction_count * 2;
  double spectra =
      2.0 * c->size + 2.0 * c->pattern.entries + 3.0 * c->flow_count + 36.0 * c->control_count;
  lua_pushnumber(L, 2 * luaL_checknumber(L, 2) * spectra + luaL_checknumber(L, 3) * waves);
  return 1;
}

/* transfer(from, to, tones, spectra): the spectra on another set. Tone t of the first set is
   tones[t] of the second, or is absent there if that is 0. */
static int transfer(lua_State *L) {
  const ld_frequencies *from = bind_check_handle(L, 1, BIND_SET),
                       *to = bind_check_handle(L, 2, BIND_SET);
  const bind_array *source = bind_check_column(L, 4, "the spectra");
  size_t rows = source->length / (2 * (size_t)from->count);
  const int *tones =
      bind_check_integers(L, bind_scratch(L), 3, from->rule.tones, 0, to->rule.tones);
  ld_spectra_transfer(from, to, tones, rows, source->data,
                      bind_new_array(L, rows * 2 * to->count)->data);
  return 1;
}

/* edge(set, spectra, count): the share, row and position of ld_edge, among the first spectra. */
static int edge(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  const bind_array *spectra = bind_check_column(L, 2, "the spectra");
  size_t width = 2 * (size_t)set->count;
  int rows = bind_check_int(L, 3, 1, (int)(spectra->length / width), "the count");
  ld_edge found = {0};
  bind_check_status(L, ld_spectra_edge(set, rows, spectra->data, &found));
  lua_pushnumber(L, found.share);
  lua_pushinteger(L, found.row);
  lua_pushinteger(L, found.frequency + 1);
  return 3;
}

BIND_MODULE(balance) {
  const luaL_Reg functions[] = {
      {"solve", solve}, {"numbers", numbers}, {"transfer", transfer}, {"edge", edge}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
