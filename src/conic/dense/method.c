/* The stages in turn, from the quickest to the most general, each from the best point so far. */
#include "conic/dense/dense.h"
#include "conic/dense/face.h"
#include "conic/dense/run.h"

static const struct {
  PetscErrorCode (*solve)(SpecDenseRun *run, PetscBool *suited);
  PetscInt patience;
} STAGES[] = {{SpecDenseSolveDual, 40}, {SpecDenseSolveSplitting, 300}};

/* Finds the plain reasons for which the constraints may leave no room. */
static PetscErrorCode Inspect(SpecDenseRun *run)
{
  PetscBool impossible;

  PetscFunctionBegin;
  if (run->box->crossed) {
    PetscCall(SpecBoxContradiction(run->box, run->earlierY));
    PetscFunctionReturn(SpecDenseRunOfferRay(run));
  }
  PetscCall(SpecFindFace(run->box, &run->exposing, &impossible));
  if (!impossible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecDenseRunExpose(run, run->earlierY));
  PetscCall(SpecDenseRunOfferRay(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SpecConic conic)
{
  const SpecCandidate *start = conic->start;
  SpecDenseRun *run;

  PetscFunctionBegin;
  PetscCall(SpecDenseRunCreate(conic, &run));
  PetscCall(Inspect(run));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(STAGES) && SpecConicIsRunning(conic); k++) {
    PetscBool suited;

    PetscCall(SpecDenseRunBegin(run, start, STAGES[k].patience));
    PetscCall(STAGES[k].solve(run, &suited));
    if (!suited) continue;
    PetscCall(SpecDenseRunOffer(run));
    start = conic->best;
  }
  PetscCall(SpecDenseRunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accepts(SpecProblem *problem, const char **obstacle)
{
  PetscFunctionBegin;
  *obstacle = NULL;
  if (problem->blockCount != 1 || problem->spreadCount != 1)
    *obstacle = "it takes one real matrix block, which is large or has dense data, and no other variables";
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SpecMethod SpecDenseMethod = {.name = "dense", .solve = Solve, .accepts = Accepts};
