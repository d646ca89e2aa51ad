/* luadyne.core.balance. A solution is an array of spectra: ground's, and then each unknown's.

   A solver is a handle that keeps a steady state's linearisation, factors and all, for its adjoint.
 */
#include "bind/circuit.h"
#include "bind/spectral.h"

#include "base/lapack.h"
#include "circuit/balance/accuracy.h"
#include <math.h>

#define BIND_SOLVER "steady-state solver"

typedef struct {
  ld_balance balance;
  bind_monitor monitor;
  ld_work work;
  double *first_flows;
} solver;

static const double *copied_field(lua_State *L, ld_arena *arena, const char *name, size_t length) {
  const double *copy = LD_COPY(arena, double, bind_numbers_field(L, 1, name, length), length);
  bind_check_status(L, ld_arena_status(arena));
  return copy;
}

static ld_balance_problem check_problem(lua_State *L, ld_arena *arena, ld_work *work) {
  static const char *const solvers[] = {"auto", "dense", "krylov", NULL};
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  const ld_sampler *sampler = bind_handle_field(L, 1, "sampler", BIND_SAMPLER);
  size_t width = 2 * (size_t)sampler->set->count;
  ld_balance_problem problem = {
      .linearised = {.circuit = circuit,
                     .sampler = sampler,
                     .varying = copied_field(L, arena, "varying", width * circuit->varying_count),
                     .solver = bind_option_field(L, 1, "solver", solvers),
                     .strong_tone =
                         bind_int_field(L, 1, "strong_tone", 1, sampler->set->rule.tones) - 1,
                     .work = work},
      .sources = copied_field(L, arena, "sources", width * circuit->source_count),
      .tolerance = bind_number_field(L, 1, "tolerance"),
      .most_steps = bind_int_field(L, 1, "most_steps", 1, 1000)};
  if (bind_has_field(L, 1, "tables")) {
    problem.tables =
        &((const bind_tables *)bind_handle_field(L, 1, "tables", BIND_TABLES))->convolution;
    if (problem.tables->set != sampler->set) bind_check_status(L, LD_INVALID);
  }
  return problem;
}

/* The controls of the solution `start`, and the parameters. */
static double *check_start(lua_State *L, const ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  size_t width = lin->width;
  const double *start = bind_numbers_field(L, 1, "start", width * (circuit->size + 1));
  double *v = BIND_NEW(L, lin->arena, double, lin->size + LD_PARAMETERS);
  for (int c = 0; c < circuit->control_count; c++)
    for (size_t k = 0; k < width; k++)
      v[c * width + k] =
          start[circuit->controls[c].p * width + k] - start[circuit->controls[c].n * width + k];
  if (bind_has_field(L, 1, "growth")) v[lin->size + LD_GROWTH] = bind_number_field(L, 1, "growth");
  return v;
}

/* From the lists `watched`, of positions in the set, and `shares`. */
static ld_status weigh(lua_State *L, ld_balance *b, const double *v) {
  size_t count = bind_column_field(L, 1, "watched")->length;
  const int *positions =
      bind_integers_field(L, b->lin.arena, 1, "watched", count, 1, (int)b->lin.width / 2);
  const double *shares = bind_numbers_field(L, 1, "shares", count);
  ld_watched *watched = BIND_NEW(L, b->lin.arena, ld_watched, count);
  for (size_t k = 0; k < count; k++) watched[k] = (ld_watched){positions[k] - 1, shares[k]};
  return ld_balance_weigh(b, v, (int)count, watched);
}

/* Takes the start as the solution, or else the `points` of a waveform, one at each sample. */
static ld_status linearise(lua_State *L, ld_balance *b, const double *v) {
  ld_linearised *lin = &b->lin;
  b->careful = true;
  if (bind_has_field(L, 1, "points"))
    LD_TRY(ld_linearised_along(
        lin, lin->samples,
        bind_numbers_field(L, 1, "points", lin->samples * (lin->problem.circuit->size + 1))));
  else
    LD_TRY(ld_balance_evaluate(b, v));
  return ld_linearised_recentre(lin);
}

static ld_status run(lua_State *L, solver *s, double **v) {
  static const char *const names[] = {"directly",    "gmin stepping", "source stepping",
                                      "oscillation", "from pole",     "linearise",
                                      NULL};
  static ld_status (*const ways[])(ld_balance *, double *) = {
      ld_balance_directly,     ld_balance_gmin_stepping, ld_balance_source_stepping,
      ld_oscillation_directly, ld_oscillation_from_pole, NULL};
  ld_balance *b = &s->balance;
  int way = bind_option_field(L, 1, "way", names);
  *v = check_start(L, &b->lin);
  if (!ways[way]) return linearise(L, b, *v);
  if (bind_has_field(L, 1, "watched")) {
    LD_TRY(weigh(L, b, *v));
    b->first_flows = s->first_flows =
        BIND_NEW(L, b->lin.arena, double, (b->lin.width * b->lin.problem.circuit->flow_count));
  }
  LD_TRY(ways[way](b, *v));
  return ld_balance_verify(b, *v);
}

/* solve{ start, way, work, and the fields of ld_balance_problem }: { x, flows, detuning, solver },
   or nil and a failure; either has the counts. */
static int solve(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_settop(L, 1);
  bind_handle *handle = bind_new_handle(L, BIND_SOLVER);
  solver *s = BIND_NEW(L, &handle->arena, solver, 1);
  s->monitor = bind_watch_interrupts(L);
  s->work = bind_check_work(L, 1, &s->monitor);
  ld_balance_problem problem = check_problem(L, &handle->arena, &s->work);
  lua_createtable(L, 2, 0); /* what the solver points into */
  lua_getfield(L, 1, "circuit");
  lua_rawseti(L, -2, 1);
  lua_getfield(L, 1, "sampler");
  lua_rawseti(L, -2, 2);
  lua_setiuservalue(L, 2, 1);

  const ld_balance *b = &s->balance;
  const ld_circuit *circuit = problem.linearised.circuit;
  double *v = NULL;
  ld_status status = ld_balance_make(&handle->arena, &problem, &s->balance);
  if (status == LD_OK) status = run(L, s, &v);
  int results = bind_finish(L, status, b->lin.culprit, &s->work);
  bind_set_integer(L, "newton", b->newton_steps);
  bind_set_integer(L, "krylov", b->lin.krylov_steps);
  bind_set_integer(L, "factorisations", b->lin.factorisations);
  bind_set_integer(L, "folds", b->folds);
  bind_set_number(L, "reached", b->reached);
  if (status == LD_OK) {
    bind_set_array(L, "x", b->lin.width * (circuit->size + 1), b->x);
    bind_set_array(L, "flows", b->lin.width * circuit->flow_count, b->flows);
    bind_set_number(L, "detuning", v[b->lin.size + LD_DETUNING]);
  }
  if (status != LD_OK || !bind_has_field(L, 1, "keep")) {
    ld_arena_free(&handle->arena);
    return results;
  }
  handle->value = s; /* its owner closes it, so the collector need not be told its size */
  lua_pushvalue(L, 2);
  lua_setfield(L, -2, "solver");
  return results;
}

typedef struct {
  solver *solver;
  double *rows, *flows;
} sensitivities;

/* Each of the `seeds` has `values`, a spectrum, and either a `flow` or the unknowns `p` and `n`.
   The output is the sum over them of the plain dot product of the values with that spectrum. */
static ld_status find_sensitivities(lua_State *L, sensitivities *found) {
  solver *s = found->solver = bind_check_handle(L, 1, BIND_SOLVER);
  ld_linearised *lin = &s->balance.lin;
  const ld_circuit *circuit = lin->problem.circuit;
  ld_arena *scratch = bind_scratch(L);
  s->monitor = bind_watch_interrupts(L);
  s->work = bind_check_work(L, 2, &s->monitor);
  found->rows = BIND_NEW(L, scratch, double, (lin->width * (circuit->size + 1)));
  found->flows = BIND_NEW(L, scratch, double, (lin->width * circuit->flow_count));
  if (lua_getfield(L, 2, "seeds") != LUA_TTABLE || lin->exchanges[0].place >= 0)
    bind_check_status(L, LD_INVALID);
  for (int list = lua_gettop(L), k = 1; lua_rawgeti(L, list, k) != LUA_TNIL;
       k++, lua_settop(L, list)) {
    const double *values = bind_numbers_field(L, list + 1, "values", lin->width);
    bool is_flow = bind_has_field(L, list + 1, "flow");
    for (int side = 0; side < (is_flow ? 1 : 2); side++) {
      double *row = is_flow
                        ? found->flows + lin->width * bind_int_field(L, list + 1, "flow", 0,
                                                                     circuit->flow_count - 1)
                        : found->rows + lin->width * bind_int_field(L, list + 1, side ? "n" : "p",
                                                                    0, circuit->size);
      cblas_daxpy((int)lin->width - 2, side ? -2 : 2, values + 2, 1, row + 2, 1);
      row[0] += side ? -values[0] : values[0];
    }
  }
  return ld_linearised_adjoint(lin, bind_number_field(L, 2, "goal"), found->rows, found->flows);
}

/* adjoint(solver, { seeds, goal, work }): { flows }, the output's sensitivity to each. */
static int adjoint(lua_State *L) {
  sensitivities found;
  ld_status status = find_sensitivities(L, &found);
  const ld_linearised *lin = &found.solver->balance.lin;
  int results = bind_finish(L, status, lin->culprit, &found.solver->work);
  if (status == LD_OK)
    bind_set_array(L, "flows", lin->width * lin->problem.circuit->flow_count, found.flows);
  return results;
}

/* attribute(solver, { seeds, goal, work, smaller, flows, tier_of, tiers, orders }): { errors,
   aliasing }, as accuracy.h gives them. The flows are the smaller set's own, on the solver's set.
 */
static int attribute(lua_State *L) {
  sensitivities found;
  ld_status status = find_sensitivities(L, &found);
  ld_balance *b = &found.solver->balance;
  size_t count = b->lin.width * b->lin.problem.circuit->flow_count;
  int tones = b->lin.problem.sampler->set->rule.tones,
      tiers = bind_int_field(L, 2, "tiers", 1, tones);
  ld_arena *scratch = bind_scratch(L);
  int *tier_of = bind_integers_field(L, scratch, 2, "tier_of", tones, 1, tiers);
  const double *own = bind_numbers_field(L, 2, "flows", count);
  double *mismatch = BIND_NEW(L, scratch, double, count), errors[LD_MOST_TONES + 1];
  ld_enlargement step = {.smaller = bind_handle_field(L, 2, "smaller", BIND_SET),
                         .mismatch = mismatch,
                         .rows = found.rows,
                         .flows = found.flows,
                         .tiers = tiers,
                         .tier_of = tier_of,
                         .orders = bind_integers_field(L, scratch, 2, "orders", tiers, 0, 1 << 20)};
  if (!found.solver->first_flows || step.smaller->rule.tones != tones)
    return luaL_error(L, "the solver was not kept from a step between these sets");
  for (size_t k = 0; k < count; k++) mismatch[k] = found.solver->first_flows[k] - own[k];
  for (int t = 0; t < tones; t++) tier_of[t]--;
  if (status == LD_OK) status = ld_balance_attribute(b, &step, errors);
  int results = bind_finish(L, status, b->lin.culprit, &found.solver->work);
  if (status == LD_OK) bind_set_array(L, "errors", tiers + 1, errors);
  if (status == LD_OK) bind_set_number(L, "aliasing", ld_balance_aliasing(b, &step));
  return results;
}

/* numbers{ circuit, frequencies, samples }: about how many doubles a solve must hold. */
static int numbers(lua_State *L) {
  const ld_circuit *c = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  double waves = c->control_count + c->flow_count + c->slope_count + 4.0 * c->junction_count;
  double spectra =
      3.0 * c->size + 2.0 * c->pattern.entries + 3.0 * c->flow_count + 36.0 * c->control_count;
  lua_pushnumber(L, 2 * bind_number_field(L, 1, "frequencies") * spectra +
                        bind_number_field(L, 1, "samples") * waves);
  return 1;
}

/* strengths{ circuit, x, hz, varying, sources }: at each frequency, the largest control that the
   sources' phasors would cause if they were small; nothing if the circuit is singular. */
static int strengths(lua_State *L) {
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  const double *x = bind_numbers_field(L, 1, "x", circuit->size + 1);
  const bind_array *hz = bind_column_field(L, 1, "hz");
  size_t width = 2 * hz->length;
  const double *varying = bind_numbers_field(L, 1, "varying", circuit->varying_count * width);
  const double *sources = bind_numbers_field(L, 1, "sources", circuit->source_count * width);
  ld_arena *arena = bind_scratch(L);
  double complex *controls =
      BIND_NEW(L, arena, double complex, (hz->length * circuit->control_count));
  ld_linear *linear = NULL;
  ld_status status =
      ld_linear_at(arena, circuit, x, (int)hz->length, hz->data, varying, NULL, &linear);
  if (!ld_is_final(status)) return 0;
  bind_check_status(L, status);
  ld_linear_respond(linear, circuit->source_count, circuit->branches + circuit->branch_count,
                    sources, circuit->control_count, circuit->controls, (double *)controls);
  double *largest = bind_new_array(L, hz->length)->data;
  for (size_t f = 0; f < hz->length; f++) {
    largest[f] = 0;
    for (int c = 0; c < circuit->control_count; c++)
      largest[f] = fmax(largest[f], cabs(controls[c * hz->length + f]));
  }
  return 1;
}

BIND_MODULE(balance) {
  const luaL_Reg functions[] = {{"solve", solve},         {"adjoint", adjoint},
                                {"attribute", attribute}, {"numbers", numbers},
                                {"strengths", strengths}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
