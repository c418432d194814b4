#include "conic/lowrank/state.h"
#include "descent/types.h"

/* In units of the objective that the data suggest. */
static const PetscReal RUNAWAY = 1e14;
/* The scales make the curvature about 1. */
static const PetscReal FIRST_STEP = 0.5;
/* A subproblem is solved once its gradient is this share of the step that the multipliers would take, provided
   that it did fall. */
static const PetscReal INEXACTNESS = 0.03;

static PetscBool IsOver(SpecLowRank *solver)
{
  SpecRound *round = &solver->round;
  const SpecProblem *problem = solver->conic->problem;
  const PetscReal enough = PetscMin(INEXACTNESS * solver->lagrangian.dualStep, round->firstNorm / 4);
  const PetscReal aim = PetscMax(round->reduction * round->firstNorm, enough);

  round->runaway = (PetscBool)(solver->lagrangian.objective - problem->constant <
                               -RUNAWAY * problem->gradientScale * problem->pointScale);
  round->settled = (PetscBool)(round->norm <= aim);
  /* Long spectral steps stir up the gradient, and multipliers taken just after one are poor. */
  const PetscBool calm = (PetscBool)(round->norm <= 2 * round->leastNorm || round->steps >= 2 * round->length);
  return (PetscBool)(round->settled || round->runaway || (round->steps >= round->length && calm));
}

static PetscErrorCode TestConvergence(Tao tao, void *context)
{
  SpecLowRank *solver = context;
  SpecRound *round = &solver->round;
  SpecConic conic = solver->conic;

  PetscFunctionBegin;
  PetscCall(TaoGetSolutionStatus(tao, &round->steps, NULL, &round->norm, NULL, NULL, NULL));
  if (!round->steps) {
    round->firstNorm = round->leastNorm = round->norm;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SpecMeasures measures = solver->estimate.measures;
  measures.objective = solver->lagrangian.objective;
  PetscCall(SpecConicStep(conic, measures));
  round->leastNorm = PetscMin(round->leastNorm, round->norm);
  if (IsOver(solver) || conic->wantsPoint || !SpecConicIsRunning(conic))
    PetscCall(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDescent(SpecLowRank *solver, Tao *tao)
{
  const SpecProblem *problem = solver->conic->problem;
  const PetscBool onlyFactors = (PetscBool)(problem->spreadCount == problem->blockCount);
  SpecSet set;

  PetscFunctionBegin;
  PetscCall(SpecTaoRegister());
  PetscCall(TaoCreate(problem->comm, tao));
  PetscCall(TaoSetOptionsPrefix(*tao, SpecConicPrefix(solver->conic)));
  PetscCall(TaoAppendOptionsPrefix(*tao, "spec_lowrank_"));
  PetscCall(TaoSetType(*tao, SPEC_TAO_SPG));
  PetscCall(SpecSetCreateCallback(problem->comm, SpecScaledProject, NULL, &solver->scaled, &set));
  PetscCall(SpecTaoSetFeasibleSet(*tao, set));
  PetscCall(SpecSetDestroy(&set));
  PetscCall(SpecTaoSetVariant(*tao, SPEC_SPG1));
  PetscCall(SpecTaoSetStepRule(*tao, SPEC_STEP_ADAPTIVE));
  PetscCall(SpecTaoSetResidual(*tao, onlyFactors ? SPEC_RESIDUAL_GRADIENT : SPEC_RESIDUAL_PROJECTED, NORM_2));
  PetscCall(SpecTaoSetSpectralStep(*tao, FIRST_STEP));
  PetscCall(TaoSetObjectiveAndGradient(*tao, NULL, SpecScaledEvaluate, &solver->scaled));
  PetscCall(TaoSetMaximumFunctionEvaluations(*tao, PETSC_MAX_INT));
  PetscCall(TaoSetConvergenceTest(*tao, TestConvergence, solver));
  PetscCall(TaoSetFromOptions(*tao));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecLowRankDescend(SpecLowRank *solver)
{
  Vec variables;
  Tao tao;

  PetscFunctionBegin;
  PetscCall(SpecScaledPack(&solver->scaled, &variables));
  PetscCall(CreateDescent(solver, &tao));
  PetscCall(TaoSetSolution(tao, variables));
  PetscCall(TaoSolve(tao));
  PetscCall(TaoDestroy(&tao));
  PetscCall(SpecScaledUnpack(&solver->scaled, &variables));
  PetscFunctionReturn(PETSC_SUCCESS);
}
