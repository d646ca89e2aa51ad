#include "circuit/tableau.h"

#include <math.h>
#include <string.h>

void ld_tableau_copy(const ld_tableau *from, ld_tableau *to) {
  memcpy(to->cells, from->cells, (size_t)from->rows * (from->variables + 1) * sizeof(ld_cell));
  memcpy(to->basic, from->basic, from->rows * sizeof(int));
}

void ld_tableau_pivot(ld_tableau *t, int row, int variable) {
  ld_cell *restrict pivot = ld_tableau_row(t, row);
  ld_cell divisor = pivot[variable];
  for (int j = 0; j <= t->variables; j++) pivot[j] /= divisor;
  for (int r = 0; r < t->rows; r++) {
    ld_cell *restrict cells = ld_tableau_row(t, r);
    ld_cell factor = r == row ? 0 : cells[variable];
    if (factor == 0) continue;
    for (int j = 0; j <= t->variables; j++) {
      ld_cell rest = cells[j] - factor * pivot[j];
      cells[j] = fabsl(rest) > 4e-15 * fabsl(cells[j]) ? rest : 0;
    }
  }
  t->basic[row] = variable;
}

bool ld_tableau_rebase(ld_tableau *t, int row, double tolerance) {
  const ld_cell *cells = ld_tableau_row(t, row);
  int best = 0;
  for (int j = 1; j < t->variables; j++) best = fabsl(cells[j]) > fabsl(cells[best]) ? j : best;
  t->basic[row] = -1;
  if (t->variables == 0 || cells[best] == 0) return fabsl(cells[t->variables]) <= tolerance;
  ld_tableau_pivot(t, row, best);
  return true;
}

bool ld_tableau_drop(ld_tableau *t, int variable, double tolerance) {
  int own = -1;
  for (int r = 0; r < t->rows; r++) {
    ld_tableau_row(t, r)[variable] = 0;
    if (t->basic[r] == variable) own = r;
  }
  return own < 0 || ld_tableau_rebase(t, own, tolerance);
}

/* The row to repair: the worst, or by Bland's rule, which cannot cycle, the lowest variable's. */
static int leaving_row(const ld_tableau *t, double tolerance, bool bland) {
  int chosen = -1;
  ld_cell worst = -tolerance;
  for (int r = 0; r < t->rows; r++) {
    ld_cell value = ld_tableau_row(t, r)[t->variables];
    if (t->basic[r] < 0 || value >= worst) continue;
    if (!bland) worst = value;
    if (!bland || chosen < 0 || t->basic[r] < t->basic[chosen]) chosen = r;
  }
  return chosen;
}

bool ld_tableau_is_feasible(ld_tableau *t, double tolerance) {
  for (int pivots = 0; pivots < 100 * (t->rows + 1); pivots++) {
    bool bland = pivots > 2 * t->rows;
    int row = leaving_row(t, tolerance, bland), entering = -1;
    if (row < 0) break;
    const ld_cell *cells = ld_tableau_row(t, row);
    for (int j = 0; j < t->variables && !(bland && entering >= 0); j++)
      if (cells[j] < (entering < 0 ? 0 : cells[entering])) entering = j;
    if (entering < 0) return false; /* a sum of terms that are not negative cannot be negative */
    ld_tableau_pivot(t, row, entering);
  }
  return true;
}
