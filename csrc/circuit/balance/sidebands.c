/* The signal is a second tone that never mixes with itself, sampled at three phases. */
#include "circuit/balance/sidebands.h"

#include <math.h>
#include <string.h>

enum { PHASES = 3 }; /* the fewest that keep the sidebands apart from their mirror images */
static const double GOAL = 1e-6;

ld_status ld_sidebands_make(ld_arena *arena, const ld_circuit *circuit, int sidebands,
                            double pump_hz, size_t points, const double *x, ld_work *work,
                            ld_sidebands *s) {
  if (points == 1 ? sidebands > 0 : points % 2 == 1 || points <= 4 * (size_t)sidebands)
    return LD_INVALID;
  size_t width = 4 * (size_t)sidebands + 4;
  ld_lattice lattice = {.samples = points == 1 ? 4 : PHASES * (int)points,
                        .generator = {PHASES, 1}};
  *s = (ld_sidebands){.sidebands = sidebands,
                      .points = points,
                      .pump_hz = pump_hz,
                      .varying = LD_NEW(arena, double, (width * circuit->varying_count)),
                      .rows = LD_NEW(arena, double, (width * (circuit->size + 1))),
                      .flows = LD_NEW(arena, double, (width * circuit->flow_count)),
                      .spectrum = LD_NEW(arena, double, width),
                      .wave = LD_NEW(arena, double, lattice.samples)};
  LD_TRY(ld_frequencies_of_sidebands(arena, sidebands, &s->set));
  LD_TRY(ld_sampler_make(arena, &s->set, &lattice, &s->sampler));
  ld_linearised_problem problem = {
      .circuit = circuit, .sampler = &s->sampler, .varying = s->varying, .work = work};
  LD_TRY(ld_linearised_make(arena, &problem, &s->lin));
  return ld_linearised_along(&s->lin, points, x);
}

ld_status ld_sidebands_tune(ld_sidebands *s, double hz) {
  s->lin.hz[0] = hz; /* nothing is at DC, where the network may be singular */
  for (int k = -s->sidebands; k <= s->sidebands; k++)
    s->lin.hz[1 + s->sidebands + k] = hz + k * s->pump_hz;
  return ld_linearised_recentre(&s->lin);
}

ld_status ld_sidebands_solve(ld_sidebands *s, ld_pair output, int sideband) {
  const ld_circuit *circuit = s->lin.problem.circuit;
  size_t width = s->lin.width, place = 2 * (size_t)(1 + s->sidebands + sideband);
  memset(s->rows, 0, width * (circuit->size + 1) * sizeof(double));
  memset(s->flows, 0, width * circuit->flow_count * sizeof(double));
  s->rows[output.p * width + place] += 1;
  s->rows[output.n * width + place] -= 1;
  return ld_linearised_adjoint(&s->lin, GOAL, s->rows, s->flows);
}

void ld_sidebands_gains(const ld_sidebands *s, ld_pair rows, double *gains) {
  const double *p = s->rows + rows.p * s->lin.width, *n = s->rows + rows.n * s->lin.width;
  for (size_t k = 2; k < s->lin.width; k++) gains[k - 2] = k % 2 ? n[k] - p[k] : p[k] - n[k];
}

/* The output is <a, m n> = <m a, n>, for the adjoint a, the modulation m and the steady noise n. */
double ld_sidebands_noise(ld_sidebands *s, const ld_noise_source *source) {
  ld_linearised *lin = &s->lin;
  double *spectrum = s->spectrum, sum = 0;
  for (size_t k = 0; k < lin->width; k++)
    spectrum[k] =
        s->rows[source->rows.p * lin->width + k] - s->rows[source->rows.n * lin->width + k];
  if (source->densities) {
    ld_to_samples(&s->sampler, 1, spectrum, s->wave, lin->bins);
    for (double *wave = s->wave; wave < s->wave + lin->samples; wave += s->points)
      for (size_t p = 0; p < s->points; p++) {
        sum += fabs(source->densities[p]) * wave[p] * wave[p];
        if (source->exponent != 0)
          wave[p] *= copysign(sqrt(fabs(source->densities[p])), source->densities[p]);
      }
    if (source->exponent == 0) return 2 * sum / (double)lin->samples; /* with all its sidebands */
    ld_to_spectra(&s->sampler, 1, s->wave, spectrum, lin->bins);
    sum = 0;
  }
  for (size_t k = 2; k < lin->width; k += 2) {
    double power = spectrum[k] * spectrum[k] + spectrum[k + 1] * spectrum[k + 1];
    sum += source->exponent == 0 ? power : power * pow(fabs(lin->hz[k / 2]), -source->exponent);
  }
  return source->densities ? sum : sum * fabs(source->density);
}
