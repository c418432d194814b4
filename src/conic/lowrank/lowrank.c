/* The method of Burer and Monteiro, Math. Program. 95 (2003): each spread block is X = R R'. Spheres and local cones
   are kept by projection, and the other constraints go into an augmented Lagrangian. */
#include "conic/lowrank/method.h"
#include "conic/lowrank/state.h"

enum { NOTE_PENALTY, NOTE_WORK };
enum { WORK_OF_A_ROUND = 5, SHORTEST_ROUND = 30, VERY_LARGE_ORDER = 50000 };
static const PetscReal PENALTY_RANGE = 1e12;

/* The proof of a very large block may be by Lanczos, which costs more and takes up some of the tolerance itself. */
static PetscReal FirstOfferShare(const SpecProblem *problem)
{
  for (PetscInt s = 0; s < problem->spreadCount; s++)
    if (problem->spreads[s].order > VERY_LARGE_ORDER) return 0.2;
  return 0.7;
}

static PetscErrorCode Start(SpecConic conic, SpecLowRank *solver)
{
  SpecProblem *problem = conic->problem;
  const SpecCandidate *start = conic->start;

  PetscFunctionBegin;
  *solver = (SpecLowRank){.conic = conic,
                          .estimate = {{NAN, NAN, NAN, NAN, NAN}, .error = HUGE_VAL},
                          .offerBelow = FirstOfferShare(problem) * conic->tolerance,
                          .lastDualStep = HUGE_VAL,
                          .recordError = HUGE_VAL};
  PetscCall(SpecLagrangianSetUp(problem, &solver->lagrangian));
  solver->lagrangian.penalty *= 1;
  if (solver->lagrangian.linear) PetscCall(SpecProblemFixedDiagonal(problem, &solver->maySweep, NULL, NULL));
  PetscCall(SpecPointCreate(problem, &solver->x));
  PetscCall(PetscCalloc1(problem->spreadCount, &solver->ranks));
  for (PetscInt s = 0; s < problem->spreadCount; s++) {
    solver->ranks[s].slack = (SpecBlockSlack){&solver->lagrangian, s};
    PetscCall(SpecRankStart(&solver->ranks[s], start ? &start->x->matrices[s] : NULL, &solver->x->matrices[s].factor));
  }
  PetscCall(SpecScaledSetUp(&solver->lagrangian, solver->x, &solver->scaled));
  if (!start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(start->x->coordinates, solver->x->coordinates));
  if (start->y) PetscCall(VecCopy(start->y, solver->lagrangian.centre));
  if (conic->resumed && start->notes[NOTE_PENALTY] > 0) {
    solver->lagrangian.penalty = start->notes[NOTE_PENALTY];
    solver->work = (PetscInt)PetscClipInterval(start->notes[NOTE_WORK], 0, 1e6);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(SpecLowRank *solver)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < solver->x->matrixCount; s++) PetscCall(SpecRankFree(&solver->ranks[s]));
  PetscCall(PetscFree(solver->ranks));
  PetscCall(SpecScaledFree(&solver->scaled));
  PetscCall(SpecPointDestroy(&solver->x));
  PetscCall(SpecLagrangianFree(&solver->lagrangian));
  PetscCall(VecDestroy(&solver->lastMultipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error falls about as the gradient does, so the last round need not go far. */
static PetscErrorCode Descend(SpecLowRank *solver)
{
  const PetscReal wanted = 0.7 * solver->offerBelow / solver->estimate.error;
  PetscInt sweeps = 0;

  PetscFunctionBegin;
  if (solver->grown) {
    solver->round = (SpecRound){.reduction = 0.03, .length = 10};
    PetscCall(SpecLowRankDescend(solver));
    solver->work += solver->round.steps;
    solver->grown = PETSC_FALSE;
  }
  if (solver->work >= 60) PetscCall(SpecLowRankSweep(solver, solver->work / (wanted > 0.45 ? 4 : 2), &sweeps));
  solver->work += sweeps;
  if (!SpecConicIsRunning(solver->conic)) PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->work >= solver->workToScale) {
    PetscCall(SpecScaledEquilibrate(&solver->scaled));
    solver->workToScale = 4 * solver->work + 1;
  }
  solver->round = (SpecRound){
      .reduction = PetscClipInterval(wanted, 0.1, 0.5),
      .length = PetscMax(solver->lagrangian.penalised ? 4 * SHORTEST_ROUND : SHORTEST_ROUND, solver->work / 4)};
  /* Sweeps leave a ripple in the multipliers, which a few gradient steps take out. */
  if (sweeps) solver->round = (SpecRound){.reduction = 0.1, .length = 10};
  PetscCall(SpecLowRankDescend(solver));
  solver->work += solver->round.steps + WORK_OF_A_ROUND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assess(SpecLowRank *solver)
{
  PetscReal value;

  PetscFunctionBegin;
  PetscCall(SpecLagrangianEvaluate(&solver->lagrangian, solver->x, &value));
  PetscCall(SpecLagrangianFitSpheres(&solver->lagrangian, solver->x));
  for (PetscInt s = 0; s < solver->x->matrixCount; s++)
    PetscCall(SpecRankSurvey(&solver->ranks[s], solver->x->matrices[s].factor));
  PetscCall(SpecLowRankEstimate(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The oracle gets a share of the work so far, and all of it once the certificate has found what the columns missed. */
static PetscErrorCode LookForColumns(SpecLowRank *solver, PetscBool refuted, PetscBool *found)
{
  const SpecOracleRequest limits = {.mostProducts = PetscMax(20, refuted ? solver->work : solver->work / 2),
                                    .deadline = solver->conic->deadline};

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  for (PetscInt s = 0; s < solver->x->matrixCount && SpecConicIsRunning(solver->conic); s++) {
    const SpecTall *factor = solver->x->matrices[s].factor;
    SpecRank *rank = &solver->ranks[s];

    if (!refuted && !(solver->work >= 40 && SpecRankIsInDoubt(rank, factor))) continue;
    PetscCall(SpecRankSearch(rank, factor, SpecConicPrefix(solver->conic), 0.7 * solver->estimate.harmless, limits));
    if (rank->missing) *found = PETSC_TRUE;
  }
  if (*found) PetscCall(SpecLowRankEstimate(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCandidate(const SpecLowRank *solver, SpecCandidate **candidate)
{
  PetscFunctionBegin;
  PetscCall(SpecCandidateCreate(solver->conic->problem, candidate));
  PetscCall(SpecPointDestroy(&(*candidate)->x));
  PetscCall(SpecPointDuplicate(solver->x, &(*candidate)->x));
  PetscCall(VecCopy(solver->lagrangian.y, (*candidate)->y));
  (*candidate)->leastSlack = solver->estimate.leastSlack;
  (*candidate)->notes[NOTE_PENALTY] = solver->lagrangian.penalty;
  (*candidate)->notes[NOTE_WORK] = (PetscReal)solver->work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Offer(SpecLowRank *solver)
{
  SpecCandidate *candidate;
  SpecCertificate c;

  PetscFunctionBegin;
  PetscCall(CreateCandidate(solver, &candidate));
  PetscCall(SpecConicOffer(solver->conic, &candidate, &c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OfferIfPromising(SpecLowRank *solver)
{
  const PetscBool promising = (PetscBool)(solver->estimate.error <= solver->offerBelow);
  const PetscReal error = solver->estimate.error;
  PetscBool found;

  PetscFunctionBegin;
  if (promising || solver->conic->wantsPoint) PetscCall(Offer(solver));
  if (!promising || !SpecConicIsRunning(solver->conic)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LookForColumns(solver, PETSC_TRUE, &found));
  if (!found) solver->offerBelow = PetscMax(error, solver->offerBelow / 10) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where there is no feasible point, the multipliers march along a Farkas ray. */
static PetscErrorCode OfferRay(SpecLowRank *solver, SpecStatus claim)
{
  SpecCandidate *ray;

  PetscFunctionBegin;
  PetscCall(CreateCandidate(solver, &ray));
  if (claim == SPEC_INFEASIBLE) PetscCall(VecAXPY(ray->y, -1, solver->lastMultipliers));
  PetscCall(SpecConicOfferRay(solver->conic, claim, &ray));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The penalty rises while feasibility lags, and falls while the subproblems are too hard. */
static PetscErrorCode UpdateMultipliers(SpecLowRank *solver)
{
  SpecLagrangian *lagrangian = &solver->lagrangian;
  const SpecEstimate *estimate = &solver->estimate;
  const PetscReal progress = lagrangian->dualStep / sqrt(lagrangian->penalty) / solver->lastDualStep;
  const PetscBool solved =
      (PetscBool)(solver->round.norm <= (solver->round.settled ? 0.3 : 0.03) * lagrangian->dualStep);
  const PetscReal natural = lagrangian->problem->gradientScale / lagrangian->problem->pointScale;
  PetscReal change = 1;

  PetscFunctionBegin;
  if (!lagrangian->penalised) PetscFunctionReturn(PETSC_SUCCESS);
  if (solved && fabs(progress - 1) < 0.05 && estimate->primalError > solver->conic->tolerance)
    PetscCall(OfferRay(solver, SPEC_INFEASIBLE));
  if (solved) {
    if (!solver->lastMultipliers) PetscCall(VecDuplicate(lagrangian->y, &solver->lastMultipliers));
    PetscCall(VecCopy(lagrangian->y, solver->lastMultipliers));
    PetscCall(VecCopy(lagrangian->y, lagrangian->centre));
    solver->lastDualStep = lagrangian->dualStep / sqrt(lagrangian->penalty);
  }
  if (solved && solver->round.settled && progress > 0.5 && estimate->primalError > 0.1 * estimate->dualError)
    change = 2;
  else if (!solver->round.settled && estimate->primalError < 0.01 * estimate->dualError) change = 0.5;
  lagrangian->penalty =
      PetscClipInterval(change * lagrangian->penalty, natural / PENALTY_RANGE, natural * PENALTY_RANGE);
  if (change != 1) solver->workToScale = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdjustRanks(SpecLowRank *solver)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < solver->x->matrixCount; s++) {
    if (solver->ranks[s].missing) solver->grown = PETSC_TRUE;
    PetscCall(SpecRankAdjust(&solver->ranks[s], &solver->x->matrices[s].factor));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a dense term, a step at this rank costs a good share of an eigendecomposition. */
static PetscBool RankHasStoppedPaying(const SpecLowRank *solver)
{
  for (PetscInt s = 0; s < solver->x->matrixCount; s++) {
    const SpecSpread *spread = &solver->conic->problem->spreads[s];
    const PetscInt most = SpecTermIsPresent(&spread->term) ? 24 + spread->order / 100 : 32 + spread->order / 10;
    if (solver->ranks[s].missing && solver->ranks[s].live > most) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Progress is a halving of the error, or a rank that was never tried. */
static PetscBool ShouldGiveUp(SpecLowRank *solver)
{
  const PetscBool hasty = solver->conic->mayHandOver;
  const PetscInt64 record = solver->recordWork;
  PetscInt columns = 0;

  for (PetscInt s = 0; s < solver->x->matrixCount; s++) columns += solver->ranks[s].live;
  if (solver->estimate.error < solver->recordError / 2 || columns > solver->recordColumns) {
    solver->recordError = solver->estimate.error;
    solver->recordColumns = PetscMax(solver->recordColumns, columns);
    solver->recordWork = solver->work;
  }
  if (solver->round.runaway || !isfinite(solver->estimate.error)) return PETSC_TRUE;
  if (hasty && RankHasStoppedPaying(solver)) return PETSC_TRUE;
  if (hasty && !solver->lagrangian.linear) return (PetscBool)(solver->work > 1000 + 3 * record / 2);
  return (PetscBool)(solver->work > 20000 + 3 * record);
}

static PetscErrorCode Solve(SpecConic conic)
{
  SpecLowRank solver;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(Start(conic, &solver));
  while (SpecConicIsRunning(conic)) {
    PetscCall(Descend(&solver));
    PetscCall(Assess(&solver));
    PetscCall(LookForColumns(&solver, PETSC_FALSE, &found));
    PetscCall(OfferIfPromising(&solver));
    if (!SpecConicIsRunning(conic)) break;
    if (solver.round.runaway) PetscCall(OfferRay(&solver, SPEC_UNBOUNDED));
    if (ShouldGiveUp(&solver)) {
      if (SpecConicIsRunning(conic)) PetscCall(Offer(&solver));
      break;
    }
    PetscCall(UpdateMultipliers(&solver));
    PetscCall(AdjustRanks(&solver));
  }
  PetscCall(Finish(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accepts(SpecProblem *problem PETSC_UNUSED, const char **obstacle)
{
  *obstacle = NULL;
  return PETSC_SUCCESS;
}

const SpecMethod SpecLowRankMethod = {"lowrank", Solve, Accepts};
