/* Decides whether linear equations have a solution with no negative number, by simplex pivots. */
#ifndef LD_TABLEAU_H
#define LD_TABLEAU_H

#include <stdbool.h>
#include <stddef.h>

/* The extra digits keep the pivots' rounding below the data's, so that a slope 1e-13 of its
   neighbour's can be told from zero. */
typedef long double ld_cell;

/* Row r says that Σ cell(r, j) z_j equals its last cell. Its basic variable has the coefficient 1
   there and 0 in the other rows; the variables that are not basic are zero. */
typedef struct {
  int rows, variables;
  ld_cell *cells;
  int *basic; /* for each row; -1 for one that has nothing left to say */
} ld_tableau;

static inline ld_cell *ld_tableau_row(const ld_tableau *t, int r) {
  return t->cells + (size_t)r * (t->variables + 1);
}

void ld_tableau_copy(const ld_tableau *from, ld_tableau *to);

/* Makes a variable basic in a row. Cells that cancel to rounding become exactly zero. */
void ld_tableau_pivot(ld_tableau *t, int row, int variable);

/* Gives a row the basic variable with the largest coefficient. False if the row says 0 = not 0. */
bool ld_tableau_rebase(ld_tableau *t, int row, double tolerance);

/* Holds a variable at zero from now on. False if that contradicts the equations outright. */
bool ld_tableau_drop(ld_tableau *t, int variable, double tolerance);

/* Pivots until no variable is below -tolerance. False only if that is proved impossible. */
bool ld_tableau_is_feasible(ld_tableau *t, double tolerance);

#endif
