#include "support/test.h"
#include <slepcsys.h>

enum { MOST_TESTS = 512 };
static struct {
  const char *name;
  SpecTest *run;
} tests[MOST_TESTS];
static int testCount, failures;

void SpecTestRegister(const char *name, SpecTest *test)
{
  if (testCount == MOST_TESTS) abort();
  tests[testCount].name = name;
  tests[testCount++].run = test;
}

void SpecTestExpect(int holds, const char *file, int line, const char *text)
{
  if (!holds && failures++ < 10) (void)fprintf(stderr, "%s:%d: expected %s\n", file, line, text);
}

void SpecTestExpectNear(double value, double expected, double tolerance, const char *file, int line, const char *text)
{
  if (!(fabs(value - expected) <= tolerance) && failures++ < 10)
    (void)fprintf(stderr, "%s:%d: %s is %.15g, not %.15g +- %.3g\n", file, line, text, value, expected, tolerance);
}

int main(int argc, char **argv)
{
  char only[256] = "";
  int failed = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  for (int k = 0; k < testCount; k++) {
    if (!strstr(tests[k].name, only)) continue;
    const double start = MPI_Wtime();
    failures = 0;
    PetscCall(tests[k].run(PETSC_COMM_WORLD));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failures, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "%s %s %.2f s\n", failures ? "FAIL" : "ok", tests[k].name, MPI_Wtime() - start));
    failed |= failures > 0;
  }
  PetscCall(SlepcFinalize());
  return failed;
}
