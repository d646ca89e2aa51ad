/* The DC equations and their linear algebra. */
#include "circuit/dc.h"

#include <math.h>
#include <string.h>

static int root(int *parents, int k) {
  while (parents[k] != k) k = parents[k] = parents[parents[k]];
  return k;
}

static void join(int *parents, ld_pair pair) {
  parents[root(parents, pair.p)] = root(parents, pair.n);
}

/* A stamp's value at DC. One that varies takes the next of those that were supplied. */
static double next_conductance(const ld_stamp *stamp, const double **varying) {
  if (stamp->order == LD_VARYING) return *(*varying)++;
  return ld_acts_at_dc(stamp->order) ? stamp->value : 0;
}

/* Nodes that no flow ties to ground have rows that sum to zero, and those that nothing reads
   against ground have columns that do: either way the equations are singular. */
int ld_dc_floating(const ld_circuit *circuit, const double *varying, int *parents) {
  int *rows = parents, *columns = parents + circuit->size + 1;
  for (int k = 0; k <= circuit->size; k++) rows[k] = columns[k] = k;
  for (int s = 0; s < circuit->stamp_count; s++) {
    if (next_conductance(&circuit->stamps[s], &varying) == 0) continue;
    join(rows, circuit->stamps[s].rows);
    join(columns, circuit->stamps[s].columns);
  }
  for (const ld_slope *s = circuit->slopes; s < circuit->slopes + circuit->slope_count; s++) {
    if (!ld_acts_at_dc(circuit->flows[s->flow].order)) continue;
    join(rows, circuit->branches[circuit->flows[s->flow].branch]);
    join(columns, circuit->controls[s->control]);
  }
  for (int k = 1; k <= circuit->size; k++)
    if (root(rows, k) != root(rows, 0) || root(columns, k) != root(columns, 0)) return k;
  return 0;
}

ld_status ld_dc_make(ld_arena *arena, const ld_circuit *circuit, const double *varying,
                     const double *drive, ld_dc *dc) {
  size_t width = circuit->size + 1, entries = circuit->pattern.entries + 1;
  *dc = (ld_dc){.circuit = circuit,
                .drive = LD_COPY(arena, double, drive, circuit->source_count),
                .conductances = LD_NEW(arena, double, circuit->stamp_count),
                .linear = LD_NEW(arena, double, entries),
                .residual = LD_NEW(arena, double, width),
                .jacobian = LD_NEW(arena, double, entries),
                .step = LD_NEW(arena, double, width),
                .anchor = LD_NEW(arena, double, width),
                .solved = LD_NEW(arena, double, width),
                .balanced = LD_NEW(arena, double, width)};
  int *parents = LD_NEW(arena, int, 2 * width);
  LD_TRY(ld_devices_make(arena, circuit, &dc->devices));
  dc->culprit.unknown = ld_dc_floating(circuit, varying, parents);
  for (int s = 0; s < circuit->stamp_count; s++) {
    dc->conductances[s] = next_conductance(&circuit->stamps[s], &varying);
    ld_add_entry(dc->linear, circuit->stamp_slots + 4 * s, dc->conductances[s]);
  }
  dc->culprit.floating = dc->culprit.unknown != 0;
  if (dc->culprit.floating) return LD_SINGULAR;
  return ld_lu_analyse(arena, &circuit->pattern, true, &dc->lu);
}

ld_status ld_dc_evaluate(ld_dc *dc, const double *x, ld_evaluation how) {
  const ld_circuit *circuit = dc->circuit;
  ld_status status = LD_OK;
  dc->limited = ld_devices_evaluate(&dc->devices, x, how);
  /* Summing flows, not matrix entries, keeps a leak from drowning beside a small resistance. */
  memset(dc->residual, 0, (circuit->size + 1) * sizeof(double));
  for (int s = 0; s < circuit->stamp_count; s++)
    ld_add_flow(dc->residual, circuit->stamps[s].rows,
                dc->conductances[s] * ld_across(x, circuit->stamps[s].columns));
  for (int s = 0; s < circuit->source_count; s++)
    ld_add_flow(dc->residual, circuit->branches[circuit->branch_count + s], dc->drive[s]);
  for (int f = 0; f < circuit->flow_count; f++) {
    const ld_flow *flow = &circuit->flows[f];
    if (!ld_acts_at_dc(flow->order)) continue;
    if (isfinite(dc->devices.flows[f])) {
      ld_add_flow(dc->residual, circuit->branches[flow->branch],
                  flow->scale * dc->devices.flows[f]);
    } else {
      status = LD_NOT_FINITE;
      dc->culprit.flow = f + 1;
    }
  }
  return status;
}

void ld_dc_assemble(ld_dc *dc) {
  const ld_circuit *circuit = dc->circuit;
  memcpy(dc->jacobian, dc->linear, circuit->pattern.entries * sizeof(double));
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    if (ld_acts_at_dc(flow->order) && isfinite(dc->devices.slopes[s]))
      ld_add_entry(dc->jacobian, circuit->slope_slots + 4 * s, flow->scale * dc->devices.slopes[s]);
  }
}

ld_status ld_dc_factor(ld_dc *dc) {
  ld_status status = ld_lu_factor(dc->lu, dc->jacobian);
  dc->degenerate = status == LD_SINGULAR;
  if (!dc->degenerate) return status;
  dc->culprit.unknown = dc->lu->common.singular_col + 1;
  for (int k = 1; k <= dc->circuit->size; k++) {
    double *diagonal = &dc->jacobian[dc->circuit->diagonal_slots[k]];
    *diagonal += 1e-12 * (1 + fabs(*diagonal));
  }
  return ld_lu_factor(dc->lu, dc->jacobian);
}

void ld_dc_solve(ld_dc *dc, double *right) {
  right[0] = 0;
  ld_lu_solve(dc->lu, right + 1);
}

double ld_dc_step_size(ld_dc *dc, const double *x, const double *step) {
  const ld_circuit *circuit = dc->circuit;
  double largest[2] = {0}, worst = 1; /* voltages, then currents */
  for (int k = 1; k <= circuit->size; k++)
    if (fabs(x[k]) > largest[circuit->is_current[k]]) largest[circuit->is_current[k]] = fabs(x[k]);
  const double least[2] = {1e-10 + 1e-12 * largest[0], 1e-13 + 1e-10 * largest[1]};
  for (int k = 1; k <= circuit->size; k++) {
    double allowed = 1e-8 * fabs(x[k]) + least[circuit->is_current[k]];
    if (fabs(step[k]) <= worst * allowed) continue;
    worst = fabs(step[k]) / allowed;
    dc->culprit.unknown = k;
    if (isnan(worst)) break;
  }
  return worst;
}

void ld_sweep_drive(const ld_circuit *circuit, const ld_sweep *sweep, double *right) {
  memset(right, 0, (circuit->size + 1) * sizeof *right);
  ld_add_flow(right, circuit->branches[circuit->branch_count + sweep->source], -sweep->gain);
}

ld_status ld_points_add(ld_points *points, double input, const double *x) {
  if (points->count == points->capacity) {
    points->capacity = 2 * points->capacity + 16;
    if (points->capacity * points->width > (size_t)1 << 29) return LD_TOO_LARGE;
    double *larger = LD_NEW(points->arena, double, (points->capacity * points->width));
    LD_TRY(ld_arena_status(points->arena));
    if (points->count > 0)
      memcpy(larger, points->numbers, points->count * points->width * sizeof *x);
    points->numbers = larger;
  }
  double *point = points->numbers + points->count++ * points->width;
  memcpy(point, x, points->width * sizeof *x);
  point[0] = input;
  return LD_OK;
}
