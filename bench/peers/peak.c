/* Prints the floating-point operations a second that one core reaches, on independent
 * multiply-adds. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif
enum { CHAINS = 12, TURNS = 50000000 };
typedef double vector __attribute__((vector_size(LANES * sizeof(double))));

int main(int count, char **arguments) {
  vector sums[CHAINS], total = {0};
  for (int c = 0; c < CHAINS; c++) sums[c] = total + (double)(c + count);
  clock_t start = clock();
  for (int turn = 0; turn < TURNS; turn++)
    for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * 0.5 + 0.1;
  double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
  for (int c = 0; c < CHAINS; c++) total += sums[c];
  printf("%g %g %s\n", 2.0 * LANES * CHAINS * TURNS / seconds, total[0], arguments[0]);
  return 0;
}
