/* Douglas-Rachford splitting between the cone and the elementwise objective over the entries' bounds. It iterates on
   Z = D X D - inverse(D) S inverse(D), so that entry (i, j) has the penalty (d_i d_j)^2. */
#include "base/collective.h"
#include "conic/dense/anderson.h"
#include "conic/dense/run.h"

typedef struct {
  SpecDenseRun *run;
  SpecElementwise objective;
  PetscReal *scales; /* d, on every rank */
  Mat point;         /* Z */
  SpecAnderson *anderson;
} Splitting;

/* Fits the penalties to the weights off the diagonal, row mean by row mean. */
static PetscErrorCode ChooseScales(Splitting *splitting)
{
  const SpecDenseRun *run = splitting->run;
  const PetscInt count = run->pattern->rows, first = run->pattern->first, order = run->order;
  const PetscReal fallback = sqrt(run->problem->gradientScale / run->problem->pointScale);
  PetscReal *squares = splitting->scales, *means;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &means));
  for (PetscInt j = 0; j < order; j++) squares[j] = fallback;
  for (int sweep = 0; sweep < 6; sweep++) {
    PetscCall(PetscArrayzero(means, count));
    for (PetscInt j = 0; j < order; j++) {
      const PetscReal share = 1 / (squares[j] * (PetscReal)PetscMax(order - 1, 1));
      for (PetscInt i = 0; i < count; i++)
        if (first + i != j) means[i] += share * SpecElementWeight(&splitting->objective, i + (size_t)j * count);
    }
    for (PetscInt i = 0; i < count; i++)
      means[i] = means[i] > 0 ? sqrt(means[i] * squares[first + i]) : squares[first + i];
    PetscCall(SpecGatherRows(run->problem->comm, order, 1, means, squares));
  }
  for (PetscInt j = 0; j < order; j++) splitting->scales[j] = sqrt(squares[j]);
  PetscCall(PetscFree(means));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormPoint(Splitting *splitting)
{
  SpecRows x, s, z;

  PetscFunctionBegin;
  PetscCall(SpecRowsView(splitting->run->primal, &x));
  PetscCall(SpecRowsView(splitting->run->slack, &s));
  PetscCall(SpecRowsView(splitting->point, &z));
  for (PetscInt j = 0; j < z.columns; j++)
    for (PetscInt i = 0; i < z.count; i++) {
      const PetscReal scale = splitting->scales[z.first + i] * splitting->scales[j];
      *SpecRowsEntry(&z, i, j) = scale * *SpecRowsEntry(&x, i, j) - *SpecRowsEntry(&s, i, j) / scale;
    }
  SpecAndersonForget(splitting->anderson);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProjectOnCone(Splitting *splitting)
{
  SpecDenseRun *run = splitting->run;
  SpecRows x, s;

  PetscFunctionBegin;
  PetscCall(SpecSidesFind(&run->sides, splitting->point, run->primal, run->slack));
  PetscCall(SpecRowsView(run->primal, &x));
  PetscCall(SpecRowsView(run->slack, &s));
  for (PetscInt j = 0; j < x.columns; j++)
#pragma omp simd
    for (PetscInt i = 0; i < x.count; i++) {
      const PetscReal scale = splitting->scales[x.first + i] * splitting->scales[j];
      *SpecRowsEntry(&x, i, j) /= scale;
      *SpecRowsEntry(&s, i, j) *= scale;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* run->work becomes the step of Z: from X to the proximal point of the objective at the reflection of Z. */
static PetscErrorCode Reflect(Splitting *splitting)
{
  SpecDenseRun *run = splitting->run;
  const SpecElementwise objective = splitting->objective;
  const PetscReal *scales = splitting->scales, relaxation = 1.6;
  SpecRows x, s, next;

  PetscFunctionBegin;
  PetscCall(SpecRowsView(run->primal, &x));
  PetscCall(SpecRowsView(run->slack, &s));
  PetscCall(SpecRowsView(run->work, &next));
  for (PetscInt j = 0; j < x.columns; j++)
    for (PetscInt i = 0; i < x.count; i++) {
      const size_t k = i + (size_t)j * x.count;
      const PetscReal stiffness = SpecElementWeight(&objective, k) + PetscSqr(scales[x.first + i] * scales[j]);
      next.values[k] = x.values[k] - (SpecElementGradient(&objective, k, x.values[k]) - s.values[k]) / stiffness;
    }
  PetscCall(SpecBoxClip(run->box, run->work, NULL));
  for (PetscInt j = 0; j < x.columns; j++)
#pragma omp simd
    for (PetscInt i = 0; i < x.count; i++) {
      const size_t k = i + (size_t)j * x.count;
      next.values[k] = relaxation * (scales[x.first + i] * scales[j]) * (next.values[k] - x.values[k]);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Splitting *splitting)
{
  SpecDenseRun *run = splitting->run;
  PetscReal norm, square;
  SpecRows z, step;

  PetscFunctionBegin;
  PetscCall(SpecRowsView(splitting->point, &z));
  PetscCall(SpecRowsView(run->work, &step));
  PetscCall(SpecAndersonAdvance(splitting->anderson, z.values, step.values, &norm));
  if (!run->sides.coarse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecRowsDot(splitting->point, splitting->point, &square));
  if (norm < 5e-6 * sqrt(square)) run->sides.coarse = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecDenseSolveSplitting(SpecDenseRun *run, PetscBool *suited)
{
  Splitting splitting = {.run = run};

  PetscFunctionBegin;
  *suited = (PetscBool)(run->box->separate && SpecDenseRunIsElementwise(run));
  if (!*suited) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecDenseRunElementwise(run, &splitting.objective));
  PetscCall(PetscMalloc1(run->order, &splitting.scales));
  PetscCall(SpecRowsCreate(run->problem->comm, run->order, run->order, &splitting.point));
  PetscCall(SpecAndersonCreate(run->problem->comm, (size_t)run->pattern->rows * run->order, 5, &splitting.anderson));
  PetscCall(ChooseScales(&splitting));
  if (!run->warm) {
    PetscCall(SpecRowsCombine(1, run->term->target, 0, run->primal));
    PetscCall(SpecBoxClip(run->box, run->primal, NULL));
  }
  PetscCall(FormPoint(&splitting));
  for (;;) {
    PetscCall(ProjectOnCone(&splitting));
    PetscCall(SpecDenseCompleteDual(run));
    PetscCall(SpecDenseRunAssess(run));
    if (run->over) break;
    PetscCall(Reflect(&splitting));
    PetscCall(Advance(&splitting));
  }
  PetscCall(SpecAndersonDestroy(&splitting.anderson));
  PetscCall(MatDestroy(&splitting.point));
  PetscCall(PetscFree(splitting.scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}
