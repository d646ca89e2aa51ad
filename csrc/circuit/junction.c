#include "circuit/junction.h"

#include <math.h>
#include <string.h>

enum {
  POINTS = 16,    /* of one probe */
  MOST_ZOOMS = 6, /* each narrows the knee by POINTS - 1: enough for 26 mV at 1.6 kV */
  DEPTH = 20,     /* thermal voltages above the knee, where the growth is confirmed */
  HEADROOM = 6,   /* thermal voltages above the knee at which a first guess may start */
};
static const double FIRST_RUNG = 0.05;  /* volts; the rungs double from there */
static const double STEEP = 0.4;        /* siemens: a silicon junction at 10 mA */
static const double EXPONENTIAL = 1000; /* a growth of conductance that no usual power law has */

/* The model along one input's axis, in one direction, with the other inputs at zero. */
typedef struct {
  const ld_model *model;
  ld_batch batch;
  double *rows;
  int input;
  double sign, volts[POINTS];
} probe;

static void run(probe *p) {
  memset(p->rows, 0, sizeof(double) * POINTS * p->model->inputs);
  for (int k = 0; k < POINTS; k++) p->rows[p->input * POINTS + k] = p->sign * p->volts[k];
  p->model->evaluate(p->model, &p->batch);
}

static double slope(const probe *p, int output, int input, int point) {
  bool depends = ld_model_depends(p->model, output, input);
  return depends ? p->batch.dy[output * p->model->inputs + input][point] : 0;
}

/* Overflow may give NaN, as in a quotient of exponentials. */
static double conductance(const probe *p, int output, int point) {
  double size = fabs(slope(p, output, p->input, point));
  return isnan(size) ? INFINITY : size;
}

/* Zooms in on where the conductance first passes `steep`, below `high`, and finds its growth. */
static bool find_knee(probe *p, int output, double steep, double high, ld_junction *junction) {
  double low = 0;
  for (int zoom = 0; zoom < MOST_ZOOMS; zoom++) {
    for (int k = 0; k < POINTS; k++) p->volts[k] = low + (high - low) * k / (POINTS - 1);
    run(p);
    int k = 1;
    while (k < POINTS - 1 && conductance(p, output, k) < steep) k++;
    low = p->volts[k - 1];
    high = p->volts[k];
    double growth = log(conductance(p, output, k) / conductance(p, output, k - 1));
    if (!(growth > 0 && growth < 3)) continue;
    junction->thermal = (high - low) / growth;
    junction->critical = high - junction->thermal * log(conductance(p, output, k) / steep);
    return true;
  }
  return false;
}

/* Checks that the growth goes on, and sees whether it is in the difference of two inputs. */
static bool confirm(probe *p, int output, double steep, ld_junction *junction) {
  for (int k = 0; k < POINTS; k++) p->volts[k] = junction->critical + DEPTH * junction->thermal;
  run(p);
  double own = slope(p, output, p->input, 0);
  for (int i = 0; i < p->model->inputs; i++) {
    double ratio = slope(p, output, i, 0) / own;
    if (i == p->input || !(fabs(fabs(ratio) - 1) < 0.1)) continue;
    junction->other = i;
    junction->other_sign = copysign(1, ratio * p->sign);
  }
  return fabs(own) > EXPONENTIAL * steep;
}

static bool is_same(const ld_junction *a, const ld_junction *b) {
  if (a->input == b->input) return a->sign == b->sign && a->other == b->other;
  return a->input == b->other && a->other == b->input && a->sign == b->other_sign;
}

/* Of two for the same voltage, the one that is steep first is kept. */
static void keep(const ld_junction *junction, ld_junction *all, int *count) {
  int k = 0;
  while (k < *count && !is_same(&all[k], junction)) k++;
  if (k == *count || junction->critical < all[k].critical) all[k] = *junction;
  if (k == *count) ++*count;
}

/* Returns whether some current is steep even at the `first` rung. `rungs` is workspace, with two
   numbers for each output. */
static bool search_ladder(probe *p, double first, const bool *is_current, double *rungs,
                          ld_junction *all, int *count) {
  int outputs = p->model->outputs;
  double *steep = rungs + outputs;
  for (int k = 0; k < POINTS; k++) p->volts[k] = ldexp(first, k);
  run(p);
  bool starts_steep = false;
  for (int o = 0; o < outputs; o++) {
    starts_steep |= is_current[o] && conductance(p, o, 0) > STEEP;
    steep[o] = fmax(STEEP, exp(2) * conductance(p, o, 0));
    rungs[o] = 0;
    for (int k = POINTS - 1; is_current[o] && k > 0; k--)
      if (conductance(p, o, k) > fmax(steep[o], EXPONENTIAL * conductance(p, o, k - 1)))
        rungs[o] = p->volts[k];
  }
  for (int o = 0; o < outputs; o++) {
    ld_junction junction = {.input = p->input, .other = p->input, .sign = p->sign};
    if (rungs[o] > 0 && find_knee(p, o, steep[o], rungs[o], &junction) &&
        confirm(p, o, steep[o], &junction))
      keep(&junction, all, count);
  }
  return starts_steep;
}

static ld_status search(ld_arena *scratch, const ld_model *model, const bool *is_current,
                        ld_junction **all, int *count) {
  size_t inputs = model->inputs, outputs = model->outputs, rows = inputs + outputs * (1 + inputs);
  double **starts = LD_NEW(scratch, double *, rows), *rungs = LD_NEW(scratch, double, 2 * outputs);
  probe p = {.model = model, .rows = LD_NEW(scratch, double, (rows * POINTS))};
  p.batch.scratch = LD_NEW(scratch, double, model->scratch);
  *all = LD_NEW(scratch, ld_junction, 2 * inputs * outputs);
  LD_TRY(ld_arena_status(scratch));
  for (size_t r = 0; r < rows; r++) starts[r] = p.rows + r * POINTS;
  p.batch.count = POINTS;
  p.batch.x = (const double *const *)starts;
  p.batch.y = starts + inputs;
  p.batch.dy = starts + inputs + outputs;
  for (int axis = 0; axis < 2 * model->inputs; axis++) {
    p.input = axis / 2;
    p.sign = axis % 2 ? -1 : 1;
    bool matters = false;
    for (int o = 0; o < model->outputs; o++)
      matters |= is_current[o] && ld_model_depends(model, o, p.input);
    /* Vendors make ideal diodes with an emission coefficient of 0.001, whose knee lies far lower.
     */
    if (matters && search_ladder(&p, FIRST_RUNG, is_current, rungs, *all, count))
      search_ladder(&p, ldexp(FIRST_RUNG, 1 - POINTS), is_current, rungs, *all, count);
  }
  return LD_OK;
}

ld_status ld_junctions_find(ld_arena *arena, const ld_model *model, const bool *is_current,
                            const ld_junction **found, int *count) {
  ld_arena scratch = {0};
  ld_junction *all = NULL;
  *count = 0;
  ld_status status = search(&scratch, model, is_current, &all, count);
  if (status == LD_OK) *found = LD_COPY(arena, ld_junction, all, *count);
  ld_arena_free(&scratch);
  return status == LD_OK ? ld_arena_status(arena) : status;
}

bool ld_junctions_limit(const ld_junction *junctions, int count, const ld_batch *batch,
                        double *memory) {
  bool limited = false;
  for (const ld_junction *j = junctions; j < junctions + count; j++, memory += 2 * batch->count) {
    double *x = (double *)batch->x[j->input], *excess = memory + batch->count;
    const double *other = batch->x[j->other];
    for (size_t p = 0; p < batch->count; p++) {
      double last = memory[p] < INFINITY ? memory[p] : j->critical + HEADROOM * j->thermal;
      double wanted = j->sign * x[p] + j->other_sign * other[p];
      memory[p] = wanted;
      excess[p] = 0;
      if (!(wanted > j->critical && wanted - last > j->thermal)) continue;
      double allowed = last + j->thermal * log1p((wanted - last) / j->thermal);
      memory[p] = fmax(allowed, j->critical - 2 * j->thermal);
      excess[p] = j->sign * (wanted - memory[p]);
      x[p] = j->sign * (memory[p] - j->other_sign * other[p]);
      limited = true;
    }
  }
  return limited;
}

void ld_junctions_extend(const ld_junction *junctions, int count, const ld_model *model,
                         const ld_batch *batch, const double *memory) {
  for (const ld_junction *j = junctions; j < junctions + count; j++, memory += 2 * batch->count) {
    const double *excess = memory + batch->count;
    double *x = (double *)batch->x[j->input];
    for (size_t p = 0; p < batch->count; p++) x[p] += excess[p];
    for (int o = 0; o < model->outputs; o++) {
      if (!ld_model_depends(model, o, j->input)) continue;
      const double *dy = batch->dy[o * model->inputs + j->input];
      for (size_t p = 0; p < batch->count; p++)
        batch->y[o][p] += excess[p] != 0 ? dy[p] * excess[p] : 0;
    }
  }
}
