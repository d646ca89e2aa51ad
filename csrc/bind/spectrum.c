/* luadyne.core.spectrum: operations on spectra and convolution matrices, each held in an array. */
#include "bind/spectral.h"

#include "base/lapack.h"
#include "spectral/spectrum.h"
#include <string.h>

enum { TILE = 512 }; /* rows and columns of a product that are worked out between polls */

const double *bind_check_spectrum(lua_State *L, int index, const ld_frequencies *set) {
  return bind_check_numbers(L, index, 2 * (size_t)set->count, "a spectrum");
}

static double *new_spectrum(lua_State *L, const ld_frequencies *set) {
  return bind_new_array(L, 2 * (size_t)set->count)->data;
}

static double *new_matrix(lua_State *L, size_t rows) {
  if (rows > LD_MOST_MATRIX_ROWS)
    bind_fail(L, "a convolution matrix is limited to %d rows", LD_MOST_MATRIX_ROWS);
  return memset(bind_new_array(L, rows * rows)->data, 0, rows * rows * sizeof(double));
}

/* product(tables, a, b) */
static int product(lua_State *L) {
  const bind_tables *tables = bind_check_handle(L, 1, BIND_TABLES);
  const ld_frequencies *set = tables->convolution.set;
  const double *a = bind_check_spectrum(L, 2, set), *b = bind_check_spectrum(L, 3, set);
  ld_convolve(&tables->convolution, a, b, new_spectrum(L, set), tables->workspace);
  bind_check_spectrum(L, -1, set);
  return 1;
}

/* filter(set, spectra, re, im): each phasor times its gain. */
static int filter(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  size_t width = 2 * (size_t)set->count,
         rows = bind_check_column(L, 2, "a spectrum")->length / width;
  const double *x = bind_check_numbers(L, 2, rows * width, "a spectrum");
  const double *re = bind_check_numbers(L, 3, set->count, "the gain");
  const double *im = bind_check_numbers(L, 4, set->count, "the gain");
  double *y = bind_new_array(L, rows * width)->data;
  for (size_t at = 0; at < rows * width; at += width)
    ld_spectrum_filter(set, x + at, re, im, y + at);
  return 1;
}

/* waveform(set, spectrum, times) */
static int waveform(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  const double *x = bind_check_spectrum(L, 2, set);
  size_t count = bind_check_column(L, 3, "the time")->length;
  const double *times = bind_check_numbers(L, 3, count, "the time");
  bind_monitor monitor = bind_watch_interrupts(L);
  double *values = bind_new_array(L, count)->data;
  for (size_t p = 0; p < count; p++) {
    bind_check_status(L, ld_poll(&monitor.monitor));
    values[p] = ld_spectrum_at_time(set, x, times[p]);
  }
  return 1;
}

/* edge(set, spectra, count): the fields of ld_edge, among the first spectra. */
static int edge(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  const bind_array *spectra = bind_check_column(L, 2, "the spectra");
  int rows =
      bind_check_int(L, 3, 1, (int)(spectra->length / (2 * (size_t)set->count)), "the count");
  ld_edge found = {0};
  bind_check_status(L, ld_spectra_edge(set, rows, spectra->data, &found));
  lua_newtable(L);
  bind_set_number(L, "share", found.share);
  bind_set_integer(L, "row", found.row);
  bind_set_integer(L, "frequency", found.frequency + 1);
  return 1;
}

/* to_samples(sampler, spectrum) and to_spectrum(sampler, samples) */
static int transform(lua_State *L, bool to_samples) {
  const ld_sampler *sampler = bind_check_handle(L, 1, BIND_SAMPLER);
  const double *given = to_samples ? bind_check_spectrum(L, 2, sampler->set)
                                   : bind_check_numbers(L, 2, sampler->samples, "the waveform");
  ld_arena *scratch = bind_scratch(L);
  double *samples = BIND_NEW(L, scratch, double, sampler->samples);
  double complex *bins = BIND_NEW(L, scratch, double complex, sampler->samples / 2 + 1);
  if (to_samples) {
    ld_to_samples(sampler, 1, given, samples, bins);
    bind_push_array(L, sampler->samples, samples);
  } else {
    memcpy(samples, given, sampler->samples * sizeof *samples);
    ld_to_spectra(sampler, 1, samples, new_spectrum(L, sampler->set), bins);
  }
  return 1;
}

static int to_samples(lua_State *L) {
  return transform(L, true);
}

static int to_spectrum(lua_State *L) {
  return transform(L, false);
}

/* call(tables, kernel, x...): a rational model's outputs by convolution. */
static int call(lua_State *L) {
  const bind_tables *tables = bind_check_handle(L, 1, BIND_TABLES);
  const ld_frequencies *set = tables->convolution.set;
  const ld_model *model = bind_check_handle(L, 2, BIND_MODEL);
  if (!model->convolve) bind_fail(L, "the model is not rational");
  if (lua_gettop(L) != 2 + model->inputs) bind_check_status(L, LD_INVALID);
  luaL_checkstack(L, model->outputs + LUA_MINSTACK, "too many results");
  ld_arena *scratch = bind_scratch(L);
  const double **x = BIND_NEW(L, scratch, const double *, model->inputs);
  double **y = BIND_NEW(L, scratch, double *, model->outputs);
  for (int i = 0; i < model->inputs; i++) x[i] = bind_check_spectrum(L, 3 + i, set);
  for (int o = 0; o < model->outputs; o++) y[o] = new_spectrum(L, set);
  bind_monitor monitor = bind_watch_interrupts(L);
  ld_status status =
      model->convolve(model, &tables->convolution, &(ld_batch){.x = x, .y = y}, &monitor.monitor);
  if (status == LD_SINGULAR) bind_fail(L, "the model divides by a singular spectrum");
  bind_check_status(L, status);
  return model->outputs;
}

/* matrix(tables, spectrum): the matrix that multiplies by it. */
static int matrix(lua_State *L) {
  const bind_tables *tables = bind_check_handle(L, 1, BIND_TABLES);
  const ld_frequencies *set = tables->convolution.set;
  const double *a = bind_check_spectrum(L, 2, set);
  ld_convolution_matrix(&tables->convolution, a, new_matrix(L, 2 * (size_t)set->count));
  return 1;
}

/* diagonal(set, re, im): the matrix of `filter`. */
static int diagonal(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  const double *re = bind_check_numbers(L, 2, set->count, "the gain");
  const double *im = bind_check_numbers(L, 3, set->count, "the gain");
  size_t rows = 2 * (size_t)set->count;
  double *block = new_matrix(L, rows);
  block[0] = re[0];
  for (int f = 1; f < set->count; f++) {
    block += 2 * (rows + 1);
    block[0] = block[rows + 1] = re[f];
    block[1] = im[f];
    block[rows] = -im[f];
  }
  return 1;
}

/* multiply(set, matrix, matrix or spectrum) */
static int multiply(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  int rows = 2 * set->count, columns = (int)(bind_check_column(L, 3, "a factor")->length / rows);
  const double *a = bind_check_numbers(L, 2, (size_t)rows * rows, "a matrix");
  const double *b = bind_check_numbers(L, 3, (size_t)rows * columns, "a factor");
  bind_monitor monitor = bind_watch_interrupts(L);
  double *c = bind_new_array(L, (size_t)rows * columns)->data;
  for (int j = 0; j < columns; j += TILE)
    for (int i = 0; i < rows; i += TILE) {
      bind_check_status(L, ld_poll(&monitor.monitor));
      size_t start = (size_t)j * rows;
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, rows - i < TILE ? rows - i : TILE,
                  columns - j < TILE ? columns - j : TILE, rows, 1, a + i, rows, b + start, rows, 0,
                  c + start + i, rows);
    }
  return 1;
}

/* solve(set, matrices by rows, spectra): the solutions; nothing if the system is singular. */
static int solve(lua_State *L) {
  const ld_frequencies *set = bind_check_handle(L, 1, BIND_SET);
  luaL_checktype(L, 2, LUA_TTABLE);
  luaL_checktype(L, 3, LUA_TTABLE);
  size_t blocks = lua_rawlen(L, 3), size = 2 * (size_t)set->count, rows = blocks * size;
  if (blocks == 0) bind_check_status(L, LD_INVALID);
  double *whole = new_matrix(L, rows), *x = bind_new_array(L, rows)->data;
  for (size_t b = 0; b < blocks * blocks; b++, lua_pop(L, 1)) {
    lua_rawgeti(L, 2, (lua_Integer)b + 1);
    const double *block = bind_check_numbers(L, -1, size * size, "a matrix");
    double *corner = whole + b % blocks * size * rows + b / blocks * size;
    for (size_t j = 0; j < size; j++) memcpy(corner + j * rows, block + j * size, size * sizeof *x);
  }
  for (size_t b = 0; b < blocks; b++, lua_pop(L, 1)) {
    lua_rawgeti(L, 3, (lua_Integer)b + 1);
    memcpy(x + b * size, bind_check_spectrum(L, -1, set), size * sizeof *x);
  }
  bind_monitor monitor = bind_watch_interrupts(L);
  ld_status status = ld_spectra_solve(set->count, (int)blocks, whole, x, &monitor.monitor);
  if (status == LD_SINGULAR) return 0;
  bind_check_status(L, status);
  return 1;
}

BIND_MODULE(spectrum) {
  const luaL_Reg functions[] = {
      {"product", product},   {"filter", filter},         {"waveform", waveform},
      {"edge", edge},         {"to_samples", to_samples}, {"to_spectrum", to_spectrum},
      {"call", call},         {"matrix", matrix},         {"diagonal", diagonal},
      {"multiply", multiply}, {"solve", solve},           {0}};
  luaL_newlib(L, functions);
  return 1;
}
