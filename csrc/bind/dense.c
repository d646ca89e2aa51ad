/* luadyne.core.dense: real matrices, each { rows =, columns =, entries = } with its entries along
   its rows. They carry the errors of fitted models. */
#include "bind/bind.h"

#include "base/dense.h"
#include "base/lapack.h"

enum { MOST_LINES = 1 << 27, MOST_INVERTED = 1 << 12 };

typedef struct {
  int rows, columns;
  double *entries;
} matrix;

static matrix check_matrix(lua_State *L, int index) {
  matrix given = {bind_int_field(L, index, "rows", 1, MOST_LINES),
                  bind_int_field(L, index, "columns", 1, MOST_LINES), NULL};
  const bind_array *entries = bind_column_field(L, index, "entries");
  if (entries->length != (size_t)given.rows * given.columns) bind_check_status(L, LD_INVALID);
  given.entries = (double *)entries->data;
  return given;
}

/* With NULL entries, it is zero. */
static matrix push_matrix(lua_State *L, size_t rows, size_t columns, const double *entries) {
  if (rows < 1 || columns < 1) bind_check_status(L, LD_INVALID);
  if (rows > MOST_LINES || columns > MOST_LINES) bind_check_status(L, LD_TOO_LARGE);
  lua_createtable(L, 0, 3);
  bind_set_integer(L, "rows", (lua_Integer)rows);
  bind_set_integer(L, "columns", (lua_Integer)columns);
  return (matrix){(int)rows, (int)columns, bind_set_array(L, "entries", rows * columns, entries)};
}

/* of_columns(list): the matrix with these columns. */
static int of_columns(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_rawgeti(L, 1, 1);
  matrix made =
      push_matrix(L, bind_check_column(L, -1, "a column")->length, lua_rawlen(L, 1), NULL);
  for (int j = 0; j < made.columns; j++) {
    lua_rawgeti(L, 1, j + 1);
    const double *column = bind_check_numbers(L, -1, made.rows, "a column");
    cblas_dcopy(made.rows, column, 1, made.entries + j, made.columns);
    lua_pop(L, 1);
  }
  return 1;
}

/* pick(a, columns): those columns of a, which count from 1. */
static int pick(lua_State *L) {
  lua_settop(L, 2);
  matrix a = check_matrix(L, 1);
  size_t count = bind_check_column(L, 2, "columns")->length;
  const int *columns = bind_check_integers(L, bind_scratch(L), 2, count, 1, a.columns);
  double *picked = push_matrix(L, a.rows, count, NULL).entries;
  for (size_t i = 0; i < (size_t)a.rows; i++)
    for (size_t j = 0; j < count; j++) *picked++ = a.entries[i * a.columns + columns[j] - 1];
  return 1;
}

/* pick_rows(a, rows): likewise. */
static int pick_rows(lua_State *L) {
  lua_settop(L, 2);
  matrix a = check_matrix(L, 1);
  size_t count = bind_check_column(L, 2, "rows")->length;
  const int *rows = bind_check_integers(L, bind_scratch(L), 2, count, 1, a.rows);
  double *picked = push_matrix(L, count, a.columns, NULL).entries;
  for (size_t i = 0; i < count; i++)
    cblas_dcopy(a.columns, a.entries + (size_t)(rows[i] - 1) * a.columns, 1, picked + i * a.columns,
                1);
  return 1;
}

/* above(column, level): a list of the positions at which the column is above the level. */
static int above(lua_State *L) {
  const bind_array *column = bind_check_column(L, 1, "the values");
  double level = luaL_checknumber(L, 2);
  lua_newtable(L);
  lua_Integer count = 0;
  for (size_t p = 0; p < column->length; p++) {
    if (!(column->data[p] > level)) continue;
    lua_pushinteger(L, (lua_Integer)p + 1);
    lua_rawseti(L, -2, ++count);
  }
  return 1;
}

static int product(lua_State *L, bool transposed) {
  lua_settop(L, 2);
  matrix a = check_matrix(L, 1);
  matrix b = check_matrix(L, 2);
  if (a.columns != (transposed ? b.columns : b.rows)) bind_check_status(L, LD_INVALID);
  matrix c = push_matrix(L, a.rows, transposed ? b.rows : b.columns, NULL);
  if (a.rows == 1) /* gemm would copy all of b first */
    cblas_dgemv(CblasRowMajor, transposed ? CblasNoTrans : CblasTrans, b.rows, b.columns, 1,
                b.entries, b.columns, a.entries, 1, 0, c.entries, 1);
  else
    cblas_dgemm(CblasRowMajor, CblasNoTrans, transposed ? CblasTrans : CblasNoTrans, c.rows,
                c.columns, a.columns, 1, a.entries, a.columns, b.entries, b.columns, 0, c.entries,
                c.columns);
  return 1;
}

/* times(a, b): a b */
static int times(lua_State *L) {
  return product(L, false);
}

/* times_transpose(a, b): a bᵀ */
static int times_transpose(lua_State *L) {
  return product(L, true);
}

/* pairings(a, b, weights, apart): row p has weights[p] a[p][i] b[p][j] for each i and, running
   fastest, each j. Unless `apart`, the rows are added into one: aᵀ diag(weights) b. */
static int pairings(lua_State *L) {
  lua_settop(L, 4);
  matrix a = check_matrix(L, 1);
  matrix b = check_matrix(L, 2);
  if (a.rows != b.rows) bind_check_status(L, LD_INVALID);
  const double *weights = bind_check_numbers(L, 3, a.rows, "a weight");
  bool apart = lua_toboolean(L, 4);
  ld_arena *arena = bind_scratch(L);
  double *weighted = BIND_NEW(L, arena, double, (size_t)a.rows *a.columns);
  for (size_t p = 0; p < (size_t)a.rows; p++)
    for (size_t at = p * a.columns; at < (p + 1) * a.columns; at++)
      weighted[at] = weights[p] * a.entries[at];
  matrix c = push_matrix(L, apart ? a.rows : 1, (size_t)a.columns * b.columns, NULL);
  for (size_t p = 0; p < (size_t)c.rows; p++)
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, a.columns, b.columns, apart ? 1 : a.rows,
                1, weighted + p * a.columns, a.columns, b.entries + p * b.columns, b.columns, 0,
                c.entries + p * c.columns, b.columns);
  return 1;
}

/* inverse_root(a): as ld_inverse_root; nothing if a is not positive definite. */
static int inverse_root(lua_State *L) {
  matrix a = check_matrix(L, 1);
  if (a.rows != a.columns) bind_check_status(L, LD_INVALID);
  if (a.rows > MOST_INVERTED) bind_check_status(L, LD_TOO_LARGE);
  bind_monitor watcher = bind_watch_interrupts(L);
  matrix root = push_matrix(L, a.rows, a.rows, a.entries);
  ld_status status = ld_inverse_root(root.rows, root.entries, &watcher.monitor);
  if (status == LD_SINGULAR) return 0;
  bind_check_status(L, status);
  return 1;
}

BIND_MODULE(dense) {
  const luaL_Reg functions[] = {{"of_columns", of_columns},
                                {"pick", pick},
                                {"pick_rows", pick_rows},
                                {"above", above},
                                {"times", times},
                                {"times_transpose", times_transpose},
                                {"pairings", pairings},
                                {"inverse_root", inverse_root},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
