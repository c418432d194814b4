#include "descent/spectral.h"

PetscErrorCode SpecSpectralGatherSet(Tao tao)
{
  SpecSpectral *solver = tao->data;
  const MPI_Comm comm = PetscObjectComm((PetscObject)tao);
  SpecSet attached, box = NULL;

  PetscFunctionBegin;
  PetscCall(SpecSetDestroy(&solver->set));
  PetscCall(SpecTaoGetFeasibleSet(tao, &attached));
  if (tao->ops->computebounds) PetscCall(TaoComputeVariableBounds(tao));
  if (tao->XL || tao->XU) PetscCall(SpecSetCreateBox(comm, tao->XL, tao->XU, &box));
  if (attached && box) PetscCall(SpecSetCreateIntersection(comm, 2, (SpecSet[]){attached, box}, &solver->set));
  else {
    solver->set = attached ? attached : box;
    PetscCall(PetscObjectReference((PetscObject)solver->set));
  }
  PetscCall(SpecSetDestroy(&box));
  PetscCall(SpecSetGetBox(solver->set, tao->solution, &solver->search.lower, &solver->search.upper));
  const SpecDykstra *dykstra = SpecSetGetDykstra(solver->set);
  solver->earlierSweeps = dykstra ? dykstra->totalSweeps : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's 1 / ||projected gradient||, stretched for a point whose entries are larger than 1. */
static PetscErrorCode ChooseFirstStep(Tao tao)
{
  SpecSpectral *solver = tao->data;
  const SpecSearch *search = &solver->search;
  const PetscBool kept = (PetscBool)(solver->stepGiven || (tao->recycle && solver->step > 0));
  PetscReal size, speed = search->sums.largest;

  PetscFunctionBegin;
  solver->stepGiven = PETSC_FALSE;
  solver->threshold = 0.5;
  for (int k = 0; k < SPEC_SHORT_STEPS; k++) solver->shortSteps[k] = PETSC_INFINITY;
  if (solver->variant == SPEC_SPG_PLAIN) solver->step = 1;
  if (kept || solver->variant == SPEC_SPG_PLAIN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(tao->solution, NORM_INFINITY, &size));
  if (search->scaling) {
    PetscCall(VecPointwiseDivide(search->previous, tao->gradient, search->scaling));
    PetscCall(VecNorm(search->previous, NORM_INFINITY, &speed));
  }
  solver->step = SpecClamp(speed > 0 ? PetscMax(size, 1) / speed : 1, solver->leastStep, solver->greatestStep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpectralStart(Tao tao)
{
  SpecSpectral *solver = tao->data;

  PetscFunctionBegin;
  solver->projectedStep = 0;
  if (solver->set) PetscCall(SpecSetProject(solver->set, tao->solution, tao->solution));
  PetscCall(SpecSearchBegin(&solver->search, tao));
  PetscCall(ChooseFirstStep(tao));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a solution the increments are the step times its multipliers. */
PetscReal SpecSpectralReuse(SpecSpectral *solver, PetscReal step)
{
  const PetscReal last = solver->projectedStep;

  solver->projectedStep = step;
  return last > 0 ? step / last : 0;
}

PetscErrorCode SpecSpectralProject(SpecSpectral *solver, Vec point, PetscReal step)
{
  if (!solver->set || solver->search.lower) return PETSC_SUCCESS;
  return SpecSetProjectWarm(solver->set, point, SpecSpectralReuse(solver, step));
}

PetscBool SpecSpectralLooksAhead(const SpecSpectral *solver)
{
  if (solver->residual == SPEC_RESIDUAL_PROJECTED) return (PetscBool)(solver->set && !solver->search.lower);
  return (PetscBool)(solver->residual == SPEC_RESIDUAL_DIRECTION);
}

/* The rule ABBmin of Frassoldati, Zanni and Zanghirati, with the moving threshold of Bonettini, Zanella and Zanni. */
static PetscReal AdaptiveStep(SpecSpectral *solver, PetscInt iteration, PetscReal longStep, PetscReal shortStep)
{
  const PetscBool differ = (PetscBool)(shortStep < solver->threshold * longStep);

  solver->shortSteps[iteration % SPEC_SHORT_STEPS] = shortStep;
  solver->threshold *= differ ? 0.9 : 1.1;
  for (int k = 0; k < SPEC_SHORT_STEPS; k++) shortStep = PetscMin(shortStep, solver->shortSteps[k]);
  return differ ? shortStep : longStep;
}

void SpecSpectralNextStep(Tao tao)
{
  SpecSpectral *solver = tao->data;
  const SpecStepSums *sums = &solver->search.sums;
  PetscReal step;

  if (solver->variant == SPEC_SPG_PLAIN || tao->reason != TAO_CONTINUE_ITERATING) return;
  /* Without curvature the paper leaps to alpha_max, where x - alpha g keeps no digit of x. */
  if (!(sums->sy > 0 && sums->yy > 0)) step = 10 * solver->search.fraction * solver->step;
  else if (solver->rule == SPEC_STEP_ADAPTIVE)
    step = AdaptiveStep(solver, tao->niter, sums->ss / sums->sy, sums->sy / sums->yy);
  else if (solver->rule == SPEC_STEP_ALTERNATE && tao->niter % 2 == 0) step = sums->sy / sums->yy;
  else step = sums->ss / sums->sy;
  solver->step = SpecClamp(step, solver->leastStep, solver->greatestStep);
}

/* Only monitors look at tao->stepdirection. */
static PetscErrorCode ShowLastStep(Tao tao)
{
  const SpecSpectral *solver = tao->data;

  PetscFunctionBegin;
  PetscCall(SpecEnsureVector(tao->solution, &tao->stepdirection));
  if (tao->niter) PetscCall(VecWAXPY(tao->stepdirection, -1, solver->search.previous, tao->solution));
  else PetscCall(VecZeroEntries(tao->stepdirection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpectralReport(Tao tao)
{
  SpecSpectral *solver = tao->data;
  const PetscBool projected = (PetscBool)(solver->residual == SPEC_RESIDUAL_PROJECTED);
  SpecStepSums sums = solver->search.sums;
  PetscReal divisor = 1;

  PetscFunctionBegin;
  if (tao->reason != TAO_CONTINUE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  if (SpecSpectralLooksAhead(solver)) {
    PetscCall(SpecPassDistance(&solver->search, tao->solution, solver->target, projected, &sums));
    PetscCall(SpecSearchReduce(&solver->search, tao, &sums));
    if (solver->set && !solver->search.lower)
      solver->search.blur = solver->set->accuracy * sqrt(sums.ss) * sqrt(solver->search.sums.squares);
    /* By Lemma 2.2 of the SPG paper, the quotient is never less than ||P(x - g) - x||. */
    if (projected) divisor = PetscMin(solver->step, 1);
  }
  if (tao->numbermonitors && solver->residual != SPEC_RESIDUAL_GRADIENT) PetscCall(ShowLastStep(tao));
  const PetscReal norm = solver->norm == NORM_INFINITY && isfinite(sums.squares) ? sums.largest : sqrt(sums.squares);
  PetscCall(SpecSearchReport(&solver->search, tao, norm / divisor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpectralLeaveForTarget(Tao tao)
{
  SpecSpectral *solver = tao->data;
  Vec spare = solver->search.previous;

  PetscFunctionBegin;
  PetscCall(VecSwap(tao->solution, solver->target));
  solver->search.previous = solver->target;
  solver->target = spare;
  PetscFunctionReturn(PETSC_SUCCESS);
}
