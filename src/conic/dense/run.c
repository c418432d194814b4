#include "conic/dense/run.h"
#include "base/collective.h"
#include "base/memory.h"
#include "conic/quadratic.h"
#include "conic/violation.h"
#include "linalg/local.h"

/* From this order on, single precision pays, and iterations past the tolerance cost more than they give. */
enum { LARGE_ORDER = 400, FIRST_RAY_STEP = 8 };

static PetscErrorCode GatherCost(SpecDenseRun *run)
{
  const PetscScalar *values;
  PetscReal sparse;

  PetscFunctionBegin;
  PetscCall(VecNorm(run->problem->cost, NORM_INFINITY, &sparse));
  if (sparse == 0) {
    PetscCall(PetscObjectReference((PetscObject)run->term->cost));
    run->cost = run->term->cost;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SpecRowsCreate(run->problem->comm, run->order, run->order, &run->cost));
  PetscCall(SpecRowsCombine(1, run->term->cost, 0, run->cost));
  PetscCall(VecGetArrayRead(run->problem->cost, &values));
  PetscCall(SpecPatternAddToRows(run->pattern, 1, values, run->cost));
  PetscCall(VecRestoreArrayRead(run->problem->cost, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunCreate(SpecConic conic, SpecDenseRun **created)
{
  SpecProblem *problem = conic->problem;
  SpecSpread *spread = &problem->spreads[0];
  SpecDenseRun *run;

  PetscFunctionBegin;
  PetscCall(SpecRequireMemory(problem->comm, 80.0 * spread->pattern->rows * spread->order, "the dense method"));
  PetscCall(PetscNew(&run));
  *run = (SpecDenseRun){.conic = conic,
                        .problem = problem,
                        .pattern = spread->pattern,
                        .term = &spread->term,
                        .order = spread->order,
                        .offered = PETSC_TRUE,
                        .threshold = conic->tolerance};
  run->sides.coarse = (PetscBool)(run->order >= LARGE_ORDER);
  PetscCall(GatherCost(run));
  PetscCall(SpecBoxCreate(problem, &run->box));
  Mat *const matrices[] = {&run->primal, &run->slack, &run->linearised, &run->work};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++)
    PetscCall(SpecRowsCreate(problem->comm, run->order, run->order, matrices[k]));
  PetscCall(SpecPointCreate(problem, &run->point));
  PetscCall(MatCreateVecs(problem->adjoint, &run->y, &run->coordinates));
  PetscCall(VecDuplicate(run->y, &run->rows));
  PetscCall(VecDuplicate(run->y, &run->earlierY));
  *created = run;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunDestroy(SpecDenseRun **run)
{
  SpecDenseRun *gone = *run;
  Mat *const matrices[] = {&gone->cost, &gone->exposing, &gone->primal, &gone->slack, &gone->linearised, &gone->work};
  Vec *const vectors[] = {&gone->y, &gone->coordinates, &gone->rows, &gone->earlierY};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(matrices); k++) PetscCall(MatDestroy(matrices[k]));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  PetscCall(SpecPointDestroy(&gone->point));
  PetscCall(SpecBoxDestroy(&gone->box));
  PetscCall(SpecSidesClear(&gone->sides));
  PetscCall(PetscFree(*run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunElementwise(const SpecDenseRun *run, SpecElementwise *objective)
{
  const Mat matrices[3] = {run->term->weights, run->term->target, run->cost};
  SpecRows views[3] = {{0}};

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++)
    if (matrices[k]) PetscCall(SpecRowsView(matrices[k], &views[k]));
  *objective = (SpecElementwise){views[0].values, views[1].values, views[2].values, run->term->multiple};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunAddAdjoint(SpecDenseRun *run, PetscReal scale, Vec y, Mat matrix)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatMult(run->problem->adjoint, y, run->coordinates));
  PetscCall(VecGetArrayRead(run->coordinates, &values));
  PetscCall(SpecPatternAddToRows(run->pattern, scale, values, matrix));
  PetscCall(VecRestoreArrayRead(run->coordinates, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunApplyRows(SpecDenseRun *run, Mat matrix)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(run->coordinates, &values));
  PetscCall(SpecPatternSampleRows(run->pattern, matrix, values));
  PetscCall(VecRestoreArray(run->coordinates, &values));
  PetscCall(MatMultTranspose(run->problem->adjoint, run->coordinates, run->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunExpose(SpecDenseRun *run, Vec y)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(run->coordinates, &values));
  PetscCall(SpecPatternSampleRows(run->pattern, run->exposing, values));
  SpecScale(run->pattern->size, -1, values);
  PetscCall(SpecBoxMultipliers(run->box, values, y));
  PetscCall(VecRestoreArray(run->coordinates, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyValue(const SpecPoint *point, Mat copy)
{
  const SpecMatrixValue *value = &point->matrices[0];

  PetscFunctionBegin;
  if (value->factor && value->factor->columns) PetscCall(SpecTallOuter(1, value->factor, value->factor, 0, copy));
  else PetscCall(SpecRowsCombine(1, value->dense, 0, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(SpecDenseRun *run, const SpecCandidate *start)
{
  const SpecMatrixValue linearised = {.dense = run->linearised};
  PetscReal value;

  PetscFunctionBegin;
  PetscCall(CopyValue(start->x, run->primal));
  PetscCall(CopyValue(start->w ? start->w : start->x, run->linearised));
  PetscCall(VecCopy(start->y, run->y));
  PetscCall(SpecTermEvaluate(run->term, &linearised, &value, run->slack));
  PetscCall(SpecRowsCombine(1, run->cost, 1, run->slack));
  PetscCall(SpecRowsCombine(-1, run->term->cost, 1, run->slack));
  PetscCall(SpecDenseRunAddAdjoint(run, -1, run->y, run->slack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunBegin(SpecDenseRun *run, const SpecCandidate *start, PetscInt patience)
{
  PetscFunctionBegin;
  run->warm = (PetscBool)(start != NULL);
  if (start) PetscCall(Load(run, start));
  run->steps = run->recordStep = run->goodStep = 0;
  run->patience = patience;
  run->record = HUGE_VAL;
  run->over = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scaling X to a fixed diagonal keeps it nearly orthogonal to S, so the objective's error is of second order. */
static PetscErrorCode Evaluate(SpecDenseRun *run, PetscReal *objective)
{
  SpecSlack gradient = {run->coordinates, &run->work};
  Mat *x = &run->point->matrices[0].dense;

  PetscFunctionBegin;
  if (!*x) PetscCall(SpecRowsCreate(run->problem->comm, run->order, run->order, x));
  PetscCall(SpecRowsCombine(1, run->primal, 0, *x));
  if (run->box->fixedDiagonal) PetscCall(SpecBoxFixDiagonal(run->box, *x));
  PetscCall(SpecPointSample(run->problem, run->point));
  PetscCall(SpecEvaluate(run->problem, run->point, objective, &gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(SpecDenseRun *run, SpecMeasures *estimates)
{
  PetscReal objective, gapScale, primalScale, dualScale, violation;
  SpecProblem *problem = run->problem;
  Vec inside;

  PetscFunctionBegin;
  PetscCall(Evaluate(run, &objective));
  PetscCall(MatMultTranspose(problem->adjoint, run->point->coordinates, run->rows));
  PetscCall(VecDuplicate(run->rows, &inside));
  PetscCall(VecMedian(problem->lower, run->rows, problem->upper, inside));
  PetscCall(VecAXPY(inside, -1, run->rows));
  PetscCall(VecNorm(inside, NORM_2, &violation));
  PetscCall(VecDestroy(&inside));
  PetscCall(SpecGapScale(problem, objective, &gapScale));
  PetscCall(SpecResidualScales(problem, &primalScale, &dualScale));
  const PetscReal gap = fabs(objective - run->bound) / gapScale;
  run->error = isfinite(gap + violation) ? PetscMax(gap, violation / primalScale) : HUGE_VAL;
  *estimates = (SpecMeasures){objective, run->bound, NAN, violation / (1 + problem->rhsNorm), NAN};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunOffer(SpecDenseRun *run)
{
  SpecCertificate certificate;
  SpecCandidate *candidate;

  PetscFunctionBegin;
  if (run->offered || run->error == HUGE_VAL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecCandidateCreate(run->problem, &candidate));
  PetscCall(SpecPointCreate(run->problem, &candidate->w));
  candidate->x->matrices[0] = run->point->matrices[0];
  run->point->matrices[0].dense = NULL;
  PetscCall(SpecRowsSymmetrise(candidate->x->matrices[0].dense));
  PetscCall(MatDuplicate(run->linearised, MAT_COPY_VALUES, &candidate->w->matrices[0].dense));
  PetscCall(VecCopy(run->y, candidate->y));
  candidate->leastSlack = run->leastSlack;
  PetscCall(SpecConicOffer(run->conic, &candidate, &certificate));
  run->offered = PETSC_TRUE;
  if (run->error > run->threshold) PetscFunctionReturn(PETSC_SUCCESS);
  /* The estimate has flattered: wait for it to fall by as much, and rule out a missed eigenvalue as the cause. */
  run->threshold = run->error * PetscClipInterval(0.7 * run->conic->tolerance / certificate.error, 0.01, 0.5);
  if (certificate.error > 1e3 * run->conic->tolerance) run->sides.whole = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseRunOfferRay(SpecDenseRun *run)
{
  SpecCandidate *ray;

  PetscFunctionBegin;
  PetscCall(SpecCandidateCreate(run->problem, &ray));
  PetscCall(VecCopy(run->earlierY, ray->y));
  PetscCall(SpecConicOfferRay(run->conic, SPEC_INFEASIBLE, &ray));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If no point is feasible, y runs off along a ray. Its way since half as many steps is tried. */
static PetscErrorCode WatchForRay(SpecDenseRun *run)
{
  PetscFunctionBegin;
  if (run->steps & (run->steps - 1) || (run->box->fixedDiagonal && run->box->diagonalOnly))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (run->steps >= FIRST_RAY_STEP && run->error < HUGE_VAL) {
    PetscCall(VecAYPX(run->earlierY, -1, run->y));
    PetscCall(SpecDenseRunOfferRay(run));
  }
  PetscCall(VecCopy(run->y, run->earlierY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries' error is the square root of the gap, so a small problem gets some cheap iterations more. */
static PetscBool IsRipe(SpecDenseRun *run)
{
  if (run->error > run->threshold) return PETSC_FALSE;
  if (!run->goodStep) run->goodStep = run->steps;
  return (PetscBool)(run->order >= LARGE_ORDER || run->error <= 1e-7 * run->conic->tolerance ||
                     run->steps >= run->goodStep + PetscMin(run->goodStep + 4, 20));
}

PetscErrorCode SpecDenseRunAssess(SpecDenseRun *run)
{
  SpecMeasures estimates;

  PetscFunctionBegin;
  run->steps++;
  run->offered = PETSC_FALSE;
  PetscCall(Estimate(run, &estimates));
  PetscCall(SpecConicStep(run->conic, estimates));
  if (run->error < run->record / 2) {
    run->record = run->error;
    run->recordStep = run->steps;
  }
  const PetscBool stuck = (PetscBool)(run->error == HUGE_VAL || run->steps > run->recordStep + run->patience);
  if (IsRipe(run) || stuck || run->conic->wantsPoint) PetscCall(SpecDenseRunOffer(run));
  if (SpecConicIsRunning(run->conic)) PetscCall(WatchForRay(run));
  run->over = (PetscBool)(stuck || !SpecConicIsRunning(run->conic));
  PetscFunctionReturn(PETSC_SUCCESS);
}
