static const char help[] =
    "What a TAO type costs beside its objective, on one rank and vectors of -length entries. Prints the seconds of "
    "one\n"
    "VecAXPY, the solver's own seconds an iteration, and, under -malloc_debug, the vectors that it holds beside the\n"
    "solution and the bounds. Each time is the mean over the best of several rounds.\n\n";

#include <specopt.h>

enum { ROUNDS = 10, ROUND = 30 };

typedef struct {
  Vec weights;
  PetscLogDouble roundBegan, evaluating, best;
} Clock;

/* The sum of w_k x_k^2 / 2 - x_k / 10, whose minimum has some entries on the upper bound. */
static PetscErrorCode Evaluate(Tao tao PETSC_UNUSED, Vec point, PetscReal *value, Vec gradient, void *context)
{
  Clock *clock = context;
  PetscReal sum;

  PetscFunctionBeginUser;
  PetscCall(PetscTimeSubtract(&clock->evaluating));
  PetscCall(VecPointwiseMult(gradient, clock->weights, point));
  PetscCall(VecShift(gradient, -0.1));
  PetscCall(VecDot(gradient, point, value));
  PetscCall(VecSum(point, &sum));
  *value = (*value - 0.1 * sum) / 2;
  PetscCall(PetscTimeAdd(&clock->evaluating));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndRound(Tao tao PETSC_UNUSED, PetscInt iteration, void *context)
{
  Clock *clock = context;
  PetscLogDouble now;

  PetscFunctionBeginUser;
  if (iteration % ROUND) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTime(&now));
  if (iteration) clock->best = PetscMin(clock->best, (now - clock->roundBegan - clock->evaluating) / ROUND);
  clock->roundBegan = now;
  clock->evaluating = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the same two vectors, which stay in cache: the hardest yardstick. */
static PetscErrorCode TimeAxpy(Vec x, Vec y, PetscLogDouble *seconds)
{
  const int calls = 6 * ROUND;
  PetscLogDouble began, ended;

  PetscFunctionBeginUser;
  *seconds = INFINITY;
  for (int round = 0; round < ROUNDS; round++) {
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
  PetscCall(VecPointwiseMult(vectors[WEIGHTS], vectors[WEIGHTS], vectors[WEIGHTS]));
  PetscCall(VecSet(vectors[SOLUTION], 1));
  PetscCall(VecSet(vectors[LOWER], -1));
  PetscCall(VecSet(vectors[UPPER], 1000));
  PetscCall(TimeAxpy(vectors[WEIGHTS], vectors[SOLUTION], &seconds));

  Clock clock = {.weights = vectors[WEIGHTS], .best = INFINITY};
  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(TaoCreate(PETSC_COMM_SELF, &tao));
  PetscCall(TaoSetSolution(tao, vectors[SOLUTION]));
  PetscCall(TaoSetVariableBounds(tao, vectors[LOWER], vectors[UPPER]));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, Evaluate, &clock));
  PetscCall(TaoSetUpdate(tao, EndRound, &clock));
  PetscCall(TaoSetTolerances(tao, 0, 0, 0));
  PetscCall(TaoSetMaximumIterations(tao, ROUNDS * ROUND + 1));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));
  PetscCall(PetscMallocGetMaximumUsage(&peak));
  PetscCall(
      PetscPrintf(PETSC_COMM_SELF, "%g %g %.0f\n", seconds, clock.best, (peak - before) / length / sizeof(PetscReal)));

  PetscCall(TaoDestroy(&tao));
  for (int k = 0; k < VECTORS; k++) PetscCall(VecDestroy(&vectors[k]));
  PetscCall(PetscFinalize());
  return 0;
}
