static const char help[] = "Yardsticks for a TAO type, on vectors of -length entries. Prints the seconds of one VecAXPY,\n"
                           "and, under -malloc_debug, the vectors that a solve holds beside its solution and bounds.\n\n";

#include <specopt.h>

/* 1/2 sum w_k x_k^2 */
static PetscErrorCode Evaluate(Tao tao PETSC_UNUSED, Vec point, PetscReal *value, Vec gradient, void *weights)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(gradient, weights, point));
  PetscCall(VecDot(gradient, point, value));
  *value /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best of several rounds on the same two vectors, which stay in cache: the hardest yardstick. */
static PetscErrorCode TimeAxpy(Vec x, Vec y, PetscLogDouble *seconds)
{
  const int calls = 100;
  PetscLogDouble began, ended;

  PetscFunctionBeginUser;
  *seconds = INFINITY;
  for (int round = 0; round < 10; round++) {
    PetscCall(PetscTime(&began));
    for (int k = 0; k < calls; k++) PetscCall(VecAXPY(y, k % 2 ? 0.5 : -0.5, x));
    PetscCall(PetscTime(&ended));
    *seconds = PetscMin(*seconds, (ended - began) / calls);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  enum { SOLUTION, LOWER, UPPER, WEIGHTS, VECTORS };
  PetscInt length = 10000;
  PetscLogDouble seconds, before, peak;
  Vec vectors[VECTORS];
  Tao tao;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SpecTaoRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-length", &length, NULL));
  for (int k = 0; k < VECTORS; k++) PetscCall(VecCreateSeq(PETSC_COMM_SELF, length, &vectors[k]));
  PetscCall(VecSetRandom(vectors[WEIGHTS], NULL));
  PetscCall(VecSet(vectors[SOLUTION], 1));
  PetscCall(VecSet(vectors[LOWER], -1));
  PetscCall(VecSet(vectors[UPPER], 2));
  PetscCall(TimeAxpy(vectors[WEIGHTS], vectors[SOLUTION], &seconds));

  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(TaoCreate(PETSC_COMM_SELF, &tao));
  PetscCall(TaoSetSolution(tao, vectors[SOLUTION]));
  PetscCall(TaoSetVariableBounds(tao, vectors[LOWER], vectors[UPPER]));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, Evaluate, vectors[WEIGHTS]));
  PetscCall(TaoSetMaximumIterations(tao, 12));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));
  PetscCall(PetscMallocGetMaximumUsage(&peak));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "%g %.0f\n", seconds, (peak - before) / length / sizeof(PetscReal)));

  PetscCall(TaoDestroy(&tao));
  for (int k = 0; k < VECTORS; k++) PetscCall(VecDestroy(&vectors[k]));
  PetscCall(PetscFinalize());
  return 0;
}
