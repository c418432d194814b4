/* The ready-made blocks against closed forms, and the refusal of bad ones. */
#include "lmi/problems.h"

/* A is not normal, so that its transpose would give another P. The first variable is idle. */
static PetscErrorCode ExpectLyapunov(MPI_Comm comm, PetscBool discrete, const PetscReal a[4], const PetscReal p[4])
{
  const PetscReal identity[] = {1, 0, 0, 1};
  PetscReal x[4] = {0}, found[4];
  SpecLMI lmi;

  PetscCall(SpecLMICreate(comm, 4, &lmi));
  if (Owns(comm, 0)) PetscCall((discrete ? SpecLMIAddDiscreteLyapunov : SpecLMIAddLyapunov)(lmi, 1, 2, a, identity));
  PetscCall(SpecLMIPack(2, identity, x + 1));
  PetscCall(SpecLMISetCost(lmi, x));
  PetscCall(ExpectOptimum(lmi, p[0] + p[3], 1e-7));
  PetscCall(SpecLMIGetSolution(lmi, x));
  PetscCall(SpecLMIUnpack(2, x + 1, found));
  for (int k = 0; k < 4; k++) EXPECT_NEAR(found[k], p[k], 1e-5);
  return SpecLMIDestroy(&lmi);
}

SPEC_TEST(LeastTraceSolvesTheLyapunovEquation)
{
  PetscCall(ExpectLyapunov(comm, PETSC_FALSE, (PetscReal[]){-1, 0, 2, -1}, (PetscReal[]){0.5, 0.5, 0.5, 1.5}));
  return ExpectLyapunov(comm, PETSC_TRUE, (PetscReal[]){0, 0, 2, 0.5}, (PetscReal[]){1, 0, 0, 20.0 / 3});
}

static PetscErrorCode ExpectGain(MPI_Comm comm, PetscInt states, PetscInt inputs, const PetscReal *a,
                                 const PetscReal *b, const PetscReal *c, const PetscReal *d, PetscReal gain)
{
  SpecLMI lmi;

  PetscCall(SpecLMICreate(comm, 1 + states * (states + 1) / 2, &lmi));
  if (Owns(comm, 0)) PetscCall(SpecLMIAddBoundedReal(lmi, 1, 0, states, inputs, 1, a, b, c, d));
  PetscCall(SpecLMISetCost(lmi, (PetscReal[]){1, 0, 0, 0}));
  PetscCall(ExpectOptimum(lmi, gain, 1e-6));
  return SpecLMIDestroy(&lmi);
}

/* 1 / (s^2 + 2 z s + 1) peaks at 1 / (2 z sqrt(1 - z^2)), and [2, 3] / (s + 1) + [1, 1] at s = 0. */
SPEC_TEST(BoundedRealLemmaGivesThePeakGain)
{
  const PetscReal z = 0.1;

  PetscCall(ExpectGain(comm, 2, 1, (PetscReal[]){0, -1, 1, -2 * z}, (PetscReal[]){0, 1}, (PetscReal[]){1, 0}, NULL,
                       1 / (2 * z * sqrt(1 - z * z))));
  return ExpectGain(comm, 1, 2, (PetscReal[]){-1}, (PetscReal[]){2, 3}, (PetscReal[]){1}, (PetscReal[]){1, 1}, 5);
}

static PetscErrorCode Remember(MPI_Comm comm PETSC_UNUSED, int line PETSC_UNUSED, const char *function PETSC_UNUSED,
                               const char *file PETSC_UNUSED, PetscErrorCode code, PetscErrorType type,
                               const char *message, void *kept)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(kept, 256, "%s", message);
  return code;
}

static PetscErrorCode ExpectRefusal(SpecLMI *lmi, const char *cause)
{
  char message[256] = "";

  PetscCall(PetscPushErrorHandler(Remember, message));
  const PetscErrorCode code = SpecLMISolve(*lmi);
  PetscCall(PetscPopErrorHandler());
  EXPECT(code == PETSC_ERR_USER_INPUT && strstr(message, cause));
  return SpecLMIDestroy(lmi);
}

static PetscErrorCode OffByATenthPercent(PetscInt columns, const PetscReal u[], const PetscReal v[], PetscReal sums[],
                                         void *context)
{
  const PetscReal before = sums[1];

  PetscCall(DenseAdjoint(columns, u, v, sums, context));
  sums[1] += 1e-3 * (sums[1] - before);
  return PETSC_SUCCESS;
}

static PetscErrorCode Overwriting(PetscInt columns, const PetscReal u[], const PetscReal v[], PetscReal sums[],
                                  void *context)
{
  PetscCall(PetscArrayzero(sums, ((DenseBlock *)context)->variables));
  return DenseAdjoint(columns, u, v, sums, context);
}

static PetscErrorCode IgnoringTheUnit(PetscReal unit PETSC_UNUSED, const PetscReal x[], PetscInt columns,
                                      const PetscReal v[], PetscReal image[], void *context)
{
  return DenseProduct(1, x, columns, v, image, context);
}

SPEC_TEST(WrongCallbacksAreNamed)
{
  const struct {
    SpecLMIProduct *product;
    SpecLMIAdjoint *adjoint;
    PetscReal added, scale; /* to one entry of F_0; of F_2 */
    const char *cause;
  } cases[] = {{DenseProduct, OffByATenthPercent, 0, 1, "adjoint is wrong"},
               {DenseProduct, OffByATenthPercent, 0, 1e-9, "adjoint is wrong"},
               {DenseProduct, Overwriting, 0, 1, "must add"},
               {IgnoringTheUnit, DenseAdjoint, 0, 1, "unit F_0"},
               {DenseProduct, DenseAdjoint, 0.01, 1, "not symmetric"},
               {DenseProduct, DenseAdjoint, NAN, 1, "not finite"},
               {DenseProduct, NULL, 0, 1, "both"}};
  DenseProblem problem;
  SpecLMI lmi;

  for (size_t k = 0; k < sizeof(cases) / sizeof(*cases); k++) {
    DenseBlock *block = &problem.blocks[0];
    PlantOptimum(1, &problem);
    block->matrices[0][1] += cases[k].added;
    for (int e = 0; e < MOST_ORDER * MOST_ORDER; e++) block->matrices[2][e] *= cases[k].scale;
    PetscCall(SpecLMICreate(comm, problem.variables, &lmi));
    if (Owns(comm, 0)) PetscCall(SpecLMIAddBlock(lmi, block->order, cases[k].product, cases[k].adjoint, block));
    PetscCall(ExpectRefusal(&lmi, cases[k].cause));
  }
  return PETSC_SUCCESS;
}

SPEC_TEST(BadDataIsRefusedOnAllRanks)
{
  const char *const causes[] = {"no blocks", "among the variables", "outside it", "does not exist", "outside P"};
  const PetscReal one[] = {1, 0, 0, 1};
  const PetscInt zero = 0, two = 2;
  SpecLMI lmi;

  for (int k = 0; k < 5; k++) {
    PetscCall(SpecLMICreate(comm, 2, &lmi));
    if (Owns(comm, 0) && k == 1) PetscCall(SpecLMIAddLyapunov(lmi, 0, 2, one, NULL));
    if (Owns(comm, 0) && k == 2) PetscCall(SpecLMIAddPencil(lmi, 2, 1, &zero, &two, &zero, one));
    if (Owns(comm, 0) && k == 3) PetscCall(SpecLMIAddPencil(lmi, 2, 1, &two, &zero, &zero, one));
    if (Owns(comm, 0) && k == 4) PetscCall(SpecLMIAddBoundedReal(lmi, 0, 0, 1, 1, 1, one, one, one, NULL));
    EXPECT_ERROR(SpecLMISetCost(lmi, (PetscReal[]){1, NAN}), PETSC_ERR_USER_INPUT);
    EXPECT_ERROR(SpecLMISetTolerances(lmi, 0, PETSC_DEFAULT, PETSC_DEFAULT), PETSC_ERR_USER_INPUT);
    PetscCall(ExpectRefusal(&lmi, causes[k]));
  }
  return PETSC_SUCCESS;
}
