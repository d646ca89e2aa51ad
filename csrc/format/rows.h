/* The rows of a delimited text that are nothing but plain decimal numbers. */
#ifndef LD_ROWS_H
#define LD_ROWS_H

#include <stddef.h>

typedef struct {
  char separator; /* a space stands for any run of blanks */
  char decimal;
  size_t count;
  double *const *columns;
  const int *powers; /* of ten, applied to each column's digits before they are rounded */
} ld_row_form;

/* Stores the line at `text` as a row, and gives the start of the next line. Gives NULL, and stores
   nothing, for any other kind of line. The text ends in NUL; `cells` is room for one row. */
const char *ld_read_row(const ld_row_form *form, const char *text, size_t row, double *cells);

#endif
