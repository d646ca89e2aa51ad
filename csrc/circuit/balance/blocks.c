/* The dense blocks of the Jacobian. Within a block the unknowns run by control, then by member; in
   the real block each has its real and imaginary part. */
#include "circuit/balance/linearised.h"

#include "base/dense.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double MOST_BLOCK_NUMBERS = 5e7;
static const double NEAR = 0.03; /* of the strong tone: an offset that changes a block little */
enum { MOST_COMPARED = 64 };     /* owners that a family is compared with */

static size_t members_of(const ld_linearised *lin, int family) {
  return lin->blocks.starts[family + 1] - lin->blocks.starts[family];
}

/* In doubles. */
static size_t column_length(const ld_linearised *lin, int family) {
  return 2 * members_of(lin, family) * lin->problem.circuit->control_count;
}

static size_t rows_of(const ld_linearised *lin, int family) {
  return column_length(lin, family) / (family == 0 ? 1 : 2);
}

static int strong_harmonic(const ld_linearised *lin, int member) {
  const ld_frequencies *set = lin->problem.sampler->set;
  int k = set->products[(size_t)abs(member) * set->rule.tones + lin->problem.strong_tone];
  return member < 0 ? -k : k;
}

/* The work is in ld_work's units. New factors are taken to serve two Newton steps. */
static void count_work(ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  const ld_blocks *blocks = &lin->blocks;
  double n = (double)lin->samples;
  lin->step_work = 500 + 0.6 * n * log2(n) * (circuit->control_count + circuit->flow_count) +
                   0.5 * n * circuit->slope_count +
                   0.6 * (double)lin->width * circuit->pattern.entries + 6.0 * lin->size;
  double with_blocks = lin->step_work + blocks->applied * (blocks->numbers < 2e5 ? 0.5 : 1);
  lin->factor_work =
      blocks->flops / 12 +
      blocks->numbers * (6 + 0.6 * circuit->slope_count / fmax(1, circuit->control_count)) +
      0.6 * (double)lin->width * circuit->pattern.entries * circuit->branch_count;
  lin->patience =
      1 + (lin->factor_work / 2 + (blocks->count > 1 ? 6 : 2) * with_blocks) / lin->step_work;
  lin->stale_patience = 1 + lin->factor_work / 2 / with_blocks;
  if (lin->problem.solver != LD_DENSE_SOLVER &&
      (blocks->numbers > MOST_BLOCK_NUMBERS ||
       (lin->problem.solver == LD_KRYLOV_SOLVER && blocks->count == 1)))
    lin->patience = INFINITY;
}

/* The signed frequency of a family's first member; or of its last, if `last`. */
static double end_of(const ld_linearised *lin, int family, bool last) {
  int member =
      lin->blocks.members[last ? lin->blocks.starts[family + 1] - 1 : lin->blocks.starts[family]];
  return member < 0 ? -lin->hz[-member] : lin->hz[member];
}

/* Close tones make many families at almost the same frequencies, which can share one block. A
   family whose mirror image is the near one is turned round. */
static void share_blocks(ld_linearised *lin) {
  ld_blocks *blocks = &lin->blocks;
  double near = NEAR * lin->problem.sampler->set->rule.tone_hz[lin->problem.strong_tone];
  int owners[MOST_COMPARED], count = 0;
  size_t pivots = 0;
  for (int family = 0; family < blocks->count; family++) {
    int n = (int)members_of(lin, family), *members = blocks->members + blocks->starts[family];
    blocks->owners[family] = family;
    for (int k = 0; family > 0 && k < count && blocks->owners[family] == family; k++) {
      double first = end_of(lin, owners[k], false);
      bool turned = fabs(end_of(lin, family, true) + first) < near;
      if ((int)members_of(lin, owners[k]) != n ||
          !(turned || fabs(end_of(lin, family, false) - first) < near))
        continue;
      blocks->owners[family] = owners[k];
      for (int i = 0; turned && 2 * i < n; i++) {
        int member = members[i];
        members[i] = -members[n - 1 - i];
        members[n - 1 - i] = -member;
      }
    }
    double rows = (double)rows_of(lin, family), numbers = rows * (double)column_length(lin, family);
    blocks->applied += numbers;
    if (blocks->owners[family] != family) continue;
    if (family > 0 && count < MOST_COMPARED) owners[count++] = family;
    blocks->matrix_starts[family] = (size_t)blocks->numbers;
    blocks->pivot_starts[family] = pivots;
    pivots += rows_of(lin, family);
    blocks->numbers += numbers;
    blocks->flops += (family == 0 ? 2 : 8) * rows * rows * rows / 3;
  }
}

ld_status ld_blocks_plan(ld_linearised *lin) {
  const ld_frequencies *set = lin->problem.sampler->set;
  ld_blocks *blocks = &lin->blocks;
  *blocks = (ld_blocks){.family_of = LD_NEW(lin->arena, int, set->count),
                        .starts = LD_NEW(lin->arena, int, set->count + 2),
                        .members = LD_NEW(lin->arena, int, set->count)};
  int *signed_members = LD_NEW(lin->arena, int, set->count),
      *lowest = LD_NEW(lin->arena, int, set->count);
  ld_lookup by_key = ld_lookup_make(lin->arena, set->count);
  LD_TRY(ld_arena_status(lin->arena));
  uint64_t strong_key = ld_tone_key(lin->problem.strong_tone);
  for (int f = 0; f < set->count; f++) {
    uint64_t key = lin->problem.solver == LD_DENSE_SOLVER
                       ? 0
                       : set->keys[f] - (uint64_t)strong_harmonic(lin, f) * strong_key;
    signed_members[f] = key <= -key ? f : -f;
    int *number = ld_lookup_slot(&by_key, key <= -key ? key : -key),
        k = strong_harmonic(lin, signed_members[f]);
    if (!*number) *number = ++blocks->count;
    if (blocks->starts[*number]++ == 0 || k < lowest[*number - 1]) lowest[*number - 1] = k;
    blocks->family_of[f] = *number - 1;
  }
  for (int family = 0; family < blocks->count; family++)
    blocks->starts[family + 1] += blocks->starts[family];
  for (int f = 0, in_first = 0; f < set->count; f++) { /* a family's harmonics have no gaps */
    int family = blocks->family_of[f];
    int place = family == 0 ? in_first++ : strong_harmonic(lin, signed_members[f]) - lowest[family];
    blocks->members[blocks->starts[family] + place] = signed_members[f];
  }
  blocks->owners = LD_NEW(lin->arena, int, blocks->count);
  blocks->matrix_starts = LD_NEW(lin->arena, size_t, blocks->count);
  blocks->pivot_starts = LD_NEW(lin->arena, size_t, blocks->count);
  LD_TRY(ld_arena_status(lin->arena));
  share_blocks(lin);
  count_work(lin);
  return lin->problem.solver == LD_DENSE_SOLVER && blocks->numbers > 4 * MOST_BLOCK_NUMBERS
             ? LD_TOO_LARGE
             : LD_OK;
}

/* The Fourier coefficient, in any bin from -samples to samples, of the slope last transformed. */
LD_INLINE double complex coefficient(const ld_linearised *lin, int bin) {
  int n = (int)lin->samples, own = bin < 0 ? bin + n : bin;
  return (2 * own <= n ? lin->bins[own] : conj(lin->bins[n - own])) * (1.0 / n);
}

/* column -= z y, on n complex numbers. */
LD_INLINE void subtract_products(size_t n, const double *z, const double *y,
                                 double *restrict column) {
  for (size_t i = 0; i < n; i++) {
    column[2 * i] -= z[2 * i] * y[2 * i] - z[2 * i + 1] * y[2 * i + 1];
    column[2 * i + 1] -= z[2 * i] * y[2 * i + 1] + z[2 * i + 1] * y[2 * i];
  }
}

/* Sets blocks.vector to Z Ω^k, from a flow to every control at a family's members. */
LD_INLINE void gather_response(const ld_linearised *lin, const ld_flow *flow, int family) {
  const ld_blocks *blocks = &lin->blocks;
  size_t n = members_of(lin, family);
  for (size_t i = 0; i < n; i++) {
    int member = blocks->members[blocks->starts[family] + i], f = abs(member);
    double complex weight = ld_flow_weight(flow, lin->hz[f]);
    if (flow->order == 1 && f > 0) weight += flow->scale * lin->linear->growth;
    if (f == 0)
      weight /=
          2; /* the real block's sums give twice a mean, as they give twice any other coefficient */
    for (int c = 0; c < lin->problem.circuit->control_count; c++) {
      const double *z = blocks->response + c * lin->width + 2 * f;
      double *weighted = blocks->vector + 2 * (c * n + i);
      weighted[0] = z[0] * creal(weight) - z[1] * cimag(weight);
      weighted[1] = (member < 0 ? -1 : 1) * (z[0] * cimag(weight) + z[1] * creal(weight));
    }
  }
}

/* A change U in bin q makes the phasor h[p - q] U + h[p + q] conj(U) flow in bin p. */
LD_INLINE void add_to_real_block(const ld_linearised *lin, double *column) {
  const ld_blocks *blocks = &lin->blocks;
  const int *bins = lin->problem.sampler->bins;
  size_t n = members_of(lin, 0), length = column_length(lin, 0);
  bool by_harmonic =
      lin->problem.solver != LD_DENSE_SOLVER || lin->problem.sampler->set->rule.tones == 1;
  const double complex *h = blocks->coefficients;
  double *by_re = blocks->gains, *by_im = by_re + 2 * n;
  for (size_t j = 0; j < n; j++, column += 2 * length) {
    for (size_t i = 0; i < n; i++) {
      int p = bins[blocks->members[i]], q = bins[blocks->members[j]];
      double complex lower = by_harmonic ? (h - j)[i] : coefficient(lin, p - q);
      double complex upper = by_harmonic ? h[i + j] : coefficient(lin, p + q);
      ((double complex *)by_re)[i] = lower + upper;
      by_im[2 * i] = cimag(upper) - cimag(lower);
      by_im[2 * i + 1] = creal(lower) - creal(upper);
    }
    for (size_t at = 0; at < length; at += 2 * n) {
      subtract_products(n, blocks->vector + at, by_re, column + at);
      subtract_products(n, blocks->vector + at, by_im, column + length + at);
    }
  }
}

/* In any other family the second term belongs to other blocks, and the first is a Toeplitz matrix.
 */
LD_INLINE void add_slope_kernel(ld_linearised *lin, int slope) {
  const ld_circuit *circuit = lin->problem.circuit;
  const ld_blocks *blocks = &lin->blocks;
  int n = (int)lin->samples, step = lin->problem.sampler->generator[lin->problem.strong_tone];
  ld_to_bins(lin->problem.sampler, lin->slope_waves + slope * lin->samples, lin->bins);
  lin->bins[0] -= n * lin->means[slope];
  for (int k = 0, bin = 0;
       k <= 2 * lin->problem.sampler->set->rule.harmonics[lin->problem.strong_tone];
       k++, bin = (bin + step) % n) {
    blocks->coefficients[k] = coefficient(lin, bin);
    blocks->coefficients[-k] = conj(blocks->coefficients[k]);
  }
  for (int family = 0; family < blocks->count; family++) {
    if (blocks->owners[family] != family) continue;
    double *matrix = blocks->matrices + blocks->matrix_starts[family];
    size_t members = members_of(lin, family), length = column_length(lin, family),
           rows = rows_of(lin, family);
    double *column =
        matrix + circuit->slopes[slope].control * (rows / circuit->control_count) * length;
    gather_response(lin, &circuit->flows[circuit->slopes[slope].flow], family);
    if (family == 0) add_to_real_block(lin, column);
    for (size_t j = 0; family > 0 && j < members; j++, column += length)
      for (size_t at = 0; at < length; at += 2 * members)
        subtract_products(members, blocks->vector + at, (const double *)(blocks->coefficients - j),
                          column + at);
  }
}
LD_DISPATCH(add_slope, (ld_linearised * lin, int slope), (lin, slope))

static ld_status assemble(ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  ld_blocks *blocks = &lin->blocks;
  if (!blocks->matrices) {
    size_t reach = 2 * (size_t)lin->problem.sampler->set->rule.harmonics[lin->problem.strong_tone];
    double complex *coefficients = LD_NEW(lin->arena, double complex, 2 * reach + 1);
    blocks->vector = LD_NEW(lin->arena, double, lin->size);
    blocks->pivots = LD_NEW(lin->arena, int, lin->size);
    blocks->response = LD_NEW(lin->arena, double, lin->size);
    blocks->gains = LD_NEW(lin->arena, double, 2 * lin->width);
    blocks->matrices = LD_NEW(lin->arena, double, (size_t)blocks->numbers);
    LD_TRY(ld_arena_status(lin->arena));
    blocks->coefficients = coefficients + reach;
  } else {
    memset(blocks->matrices, 0, (size_t)blocks->numbers * sizeof(double));
  }
  for (int branch = 0; branch < circuit->branch_count; branch++) {
    LD_TRY(ld_poll(lin->problem.work->monitor));
    for (size_t k = 0; k < lin->width; k++) blocks->gains[k] = k % 2 == 0;
    ld_linear_respond(lin->linear, 1, &circuit->branches[branch], blocks->gains,
                      circuit->control_count, circuit->controls, blocks->response);
    for (int s = 0; s < circuit->slope_count; s++)
      if (circuit->flows[circuit->slopes[s].flow].branch == branch) add_slope(lin, s);
  }
  return LD_OK;
}

ld_status ld_blocks_factor(ld_linearised *lin) {
  ld_blocks *blocks = &lin->blocks;
  LD_TRY(ld_spend(lin->problem.work, lin->factor_work));
  LD_TRY(assemble(lin));
  for (int family = 0; family < blocks->count; family++) {
    if (blocks->owners[family] != family) continue;
    double *matrix = blocks->matrices + blocks->matrix_starts[family];
    size_t at = blocks->pivot_starts[family];
    int rows = (int)rows_of(lin, family);
    size_t length = column_length(lin, family), stride = length + length / rows;
    for (size_t i = 0; i < (size_t)rows; i++) matrix[i * stride] += 1;
    for (const ld_exchange *e = lin->exchanges; e < lin->exchanges + 2;
         e++) /* there is then one tone */
      if (e->place >= 0) memcpy(matrix + e->place * length, e->column, length * sizeof *matrix);
    ld_status status =
        ld_dense_factor(rows, family > 0, matrix, blocks->pivots + at, lin->problem.work->monitor);
    if (status != LD_SINGULAR) LD_TRY(status);
    /* Where the Jacobian is singular GMRES is left to do what it can. */
    for (size_t i = 0; i < (size_t)rows; i++) matrix[i * stride] += matrix[i * stride] == 0;
  }
  lin->has_factors = true;
  lin->factorisations++;
  return LD_OK;
}

/* The transpose of the real block is its adjoint once DC has the weight of the other phasors. */
static void move(const ld_linearised *lin, int family, double *x, bool out_of_x) {
  const ld_blocks *blocks = &lin->blocks;
  double *packed = blocks->vector, dc_weight = !lin->is_adjoint ? 1 : out_of_x ? 2 : 0.5;
  for (double *row = x; row < x + lin->size; row += lin->width)
    for (int i = blocks->starts[family]; i < blocks->starts[family + 1]; i++, packed += 2) {
      int member = blocks->members[i];
      double *phasor = row + 2 * abs(member), *to = out_of_x ? packed : phasor;
      const double *from = out_of_x ? phasor : packed;
      to[0] = member == 0 ? dc_weight * from[0] : from[0];
      to[1] = member > 0 ? from[1] : member < 0 ? -from[1] : 0;
    }
}

/* LAPACK's own solver repacks the factors for many right sides, which costs more than one solve. */
static void solve_block(const ld_linearised *lin, int family) {
  const ld_blocks *blocks = &lin->blocks;
  const double *matrix = blocks->matrices + blocks->matrix_starts[family];
  const int *pivots = blocks->pivots + blocks->pivot_starts[family];
  int rows = (int)rows_of(lin, family), parts = family == 0 ? 1 : 2;
  double *x = blocks->vector;
  for (int stage = 0; stage < 3; stage++) { /* the exchanges, L and U; backwards for the adjoint */
    int part = lin->is_adjoint ? 2 - stage : stage;
    enum CBLAS_UPLO triangle = part == 1 ? CblasLower : CblasUpper;
    enum CBLAS_DIAG diagonal = part == 1 ? CblasUnit : CblasNonUnit;
    enum CBLAS_TRANSPOSE how = lin->is_adjoint ? CblasConjTrans : CblasNoTrans;
    for (int k = 0; part == 0 && k < rows * parts; k++) {
      int at = lin->is_adjoint ? rows * parts - 1 - k : k,
          other = (pivots[at / parts] - 1) * parts + at % parts;
      double own = x[at];
      x[at] = x[other];
      x[other] = own;
    }
    if (part > 0 && family == 0)
      cblas_dtrsv(CblasColMajor, triangle, how, diagonal, rows, matrix, rows, x, 1);
    if (part > 0 && family > 0)
      cblas_ztrsv(CblasColMajor, triangle, how, diagonal, rows, matrix, rows, x, 1);
  }
}

void ld_blocks_solve(void *linearised, double *x) {
  const ld_linearised *lin = linearised;
  for (int family = 0; family < lin->blocks.count; family++) {
    move(lin, family, x, true);
    solve_block(lin, lin->blocks.owners[family]);
    move(lin, family, x, false);
  }
}
