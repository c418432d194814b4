/* Setting the bundle core to work on a conic problem. */
#include "conic/bundle/method.h"
#include "base/collective.h"
#include "conic/bundle/state.h"
#include "conic/quadratic.h"
#include "linalg/local.h"

/* Local cones up to this dimension in all are modelled whole, and up to this many scalars fit in the subproblem. */
enum { WHOLE_DIMENSION = 400, MOST_SCALARS = 2000 };
/* A problem this small may have a solution of full rank: the model is allowed to grow until it is exact. */
enum { EXACT_DIMENSION = 5100 };

static PetscErrorCode FormSubproblem(SpecBundle *bundle)
{
  SpecConicBundle *state = bundle->context;

  PetscFunctionBegin;
  PetscCall(SpecPointCreate(state->problem, &state->aggregate));
  PetscCall(SpecLiftLocal(state, bundle->subproblem.solution, 1, state->aggregate->coordinates));
  for (PetscInt s = 0; s < state->problem->spreadCount; s++)
    PetscCall(SpecTallDuplicate(bundle->model.faces[s].aggregate, &state->aggregate->matrices[s].factor));
  PetscCall(SpecPointSample(state->problem, state->aggregate));
  PetscCall(SpecFormImages(state));
  PetscCall(SpecFormObjective(state));
  PetscCall(SpecPointDestroy(&state->aggregate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateTrial(SpecBundle *bundle)
{
  SpecConicBundle *state = bundle->context;
  SpecDualPoint *trial = &state->trial;
  PetscReal support;

  PetscFunctionBegin;
  PetscCall(SpecPointDestroy(&trial->point));
  PetscCall(SpecPointCreate(state->problem, &trial->point));
  PetscCall(SpecLiftLocal(state, bundle->subproblem.solution, SpecBundleShare(bundle), trial->point->coordinates));
  for (PetscInt s = 0; s < state->problem->spreadCount; s++)
    PetscCall(SpecFaceLiftFactor(&bundle->model.faces[s], SpecBundleShare(bundle), &trial->point->matrices[s].factor));
  PetscCall(SpecPointSample(state->problem, trial->point));
  /* The model's value, with the true least eigenvalue in place of the model's. */
  PetscCall(VecDot(state->rhs, bundle->trial, &support));
  trial->base = bundle->modelValue - bundle->trace * bundle->modelEigenvalue + support;
  PetscCall(SpecEvaluateDual(state, bundle->trial, trial));
  bundle->trialValue = SpecDualValue(state, trial);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AcceptTrial(SpecBundle *bundle)
{
  SpecConicBundle *state = bundle->context;

  PetscFunctionBegin;
  PetscCall(SpecPointDestroy(&state->centre.point));
  state->centre = state->trial;
  state->trial.point = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineCentre(SpecBundle *bundle)
{
  SpecConicBundle *state = bundle->context;
  const SpecDualPoint former = state->centre;

  PetscFunctionBegin;
  PetscCall(SpecEvaluateDual(state, bundle->centre, &state->centre));
  if (former.least < state->centre.least) state->centre = former;
  bundle->centreValue = SpecDualValue(state, &state->centre);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SpecBundleOperations OPERATIONS = {FormSubproblem, EvaluateTrial, AcceptTrial, RefineCentre,
                                                SpecBundleTestConvergence};

/* This rank's scalar variables, and its rows that are not equalities; `rhs` may be NULL. */
static PetscErrorCode CountScalars(const SpecProblem *problem, Vec rhs, PetscInt *variables, PetscInt *slacks)
{
  const PetscScalar *lower, *upper;
  PetscScalar *values = NULL;
  PetscInt rows;

  PetscFunctionBegin;
  *variables = *slacks = 0;
  for (PetscInt p = 0; p < problem->pieceCount; p++)
    if (problem->pieces[p].cone.type == SPEC_CONE_SCALAR) *variables += problem->pieces[p].cone.order;
  PetscCall(VecGetLocalSize(problem->lower, &rows));
  PetscCall(VecGetArrayRead(problem->lower, &lower));
  PetscCall(VecGetArrayRead(problem->upper, &upper));
  if (rhs) PetscCall(VecGetArrayWrite(rhs, &values));
  for (PetscInt i = 0; i < rows; i++) {
    *slacks += lower[i] != upper[i];
    if (values) values[i] = lower[i] == upper[i] ? lower[i] : 0;
  }
  if (rhs) PetscCall(VecRestoreArrayWrite(rhs, &values));
  PetscCall(VecRestoreArrayRead(problem->lower, &lower));
  PetscCall(VecRestoreArrayRead(problem->upper, &upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFaces(SpecConicBundle *state)
{
  const SpecProblem *problem = state->problem;
  const char *prefix = SpecConicPrefix(state->conic);
  PetscInt faceCount = problem->spreadCount, localDimension = 0, variables, slacks, through;
  PetscBool limited;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(problem->pieceCount, &state->pieceFaces, problem->spreadCount, &state->oracles));
  for (PetscInt p = 0; p < problem->pieceCount; p++)
    state->pieceFaces[p] = problem->pieces[p].cone.type == SPEC_CONE_SCALAR ? -1 : faceCount++;
  for (PetscInt b = 0; b < problem->blockCount; b++)
    if (problem->blocks[b].spread < 0 && problem->blocks[b].cone.type != SPEC_CONE_SCALAR)
      localDimension += SpecConeDimension(problem->blocks[b].cone);
  PetscReal exactDimension = (PetscReal)localDimension;
  for (PetscInt s = 0; s < problem->spreadCount; s++)
    exactDimension += PetscSqr((PetscReal)problem->spreads[s].order + 0.5) / 2;
  PetscCall(SpecBundleCreate(problem->comm, problem->constraintCount, faceCount, prefix, &state->bundle));
  SpecBundle *bundle = state->bundle;
  bundle->operations = &OPERATIONS;
  bundle->context = state;
  PetscCall(PetscOptionsHasName(NULL, prefix, "-spec_bundle_dimension", &limited));
  if (!limited && exactDimension <= EXACT_DIMENSION) bundle->model.mostDimension = EXACT_DIMENSION;
  const PetscBool whole = (PetscBool)(localDimension <= PetscMin(WHOLE_DIMENSION, bundle->model.mostDimension));
  for (PetscInt s = 0; s < problem->spreadCount; s++) {
    PetscCall(SpecFaceInitialiseTall(problem->comm, problem->spreads[s].order, PETSC_TRUE, &bundle->model.faces[s]));
    PetscCall(SpecOracleCreate(problem->comm, problem->spreads[s].order, prefix, &state->oracles[s]));
  }
  for (PetscInt p = 0; p < problem->pieceCount; p++)
    if (state->pieceFaces[p] >= 0)
      PetscCall(SpecFaceInitialise(problem->pieces[p].cone, whole, &bundle->model.faces[state->pieceFaces[p]]));
  PetscCall(VecDuplicate(problem->lower, &state->rhs));
  PetscCall(CountScalars(problem, state->rhs, &variables, &slacks));
  const PetscInt mine = variables + slacks;
  PetscCallMPI(MPI_Scan(&mine, &through, 1, MPIU_INT, MPI_SUM, problem->comm));
  PetscCallMPI(MPI_Allreduce(&mine, &bundle->scalarCount, 1, MPIU_INT, MPI_SUM, problem->comm));
  state->firstScalar = through - mine;
  state->firstRowSlack = through - slacks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures each row of A by its length, so that scaling a constraint changes nothing. */
static PetscErrorCode SetMetric(const SpecProblem *problem, Vec metric)
{
  PetscScalar *values;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(SpecProblemRowSquares(problem, metric));
  PetscCall(VecGetLocalSize(metric, &rows));
  PetscCall(VecGetArray(metric, &values));
  for (PetscInt i = 0; i < rows; i++)
    values[i] = 1 / (values[i] > 0 ? values[i] : PetscSqr(problem->rowScale / problem->pointScale));
  PetscCall(VecRestoreArray(metric, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multipliers that cancel most of the gradient at 0: minus the cost's diagonal, if the diagonal is fixed. */
static PetscErrorCode StartAfresh(SpecConicBundle *state)
{
  SpecProblem *problem = state->problem;
  PetscReal objective, misfit;
  SpecPoint *gradient;

  PetscFunctionBegin;
  PetscCall(SpecPointCreate(problem, &state->centre.point));
  PetscCall(SpecPointSample(problem, state->centre.point));
  PetscCall(SpecEvaluate(problem, state->centre.point, &objective, &state->slack));
  PetscCall(SpecPointCreate(problem, &gradient));
  for (PetscInt s = 0; s < problem->spreadCount; s++) {
    PetscCall(PetscObjectReference((PetscObject)state->slack.dense[s]));
    gradient->matrices[s].dense = state->slack.dense[s];
  }
  PetscCall(SpecPointSample(problem, gradient));
  PetscCall(VecAXPY(gradient->coordinates, 1, state->slack.coordinates));
  PetscCall(SpecProblemFit(problem, gradient->coordinates, 50, state->bundle->centre, &misfit));
  PetscCall(SpecPointDestroy(&gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFrom(SpecConicBundle *state, const SpecCandidate *start)
{
  const SpecProblem *problem = state->problem;
  SpecFace *faces = state->bundle->model.faces;
  const PetscScalar *values;
  SpecTall *factor;

  PetscFunctionBegin;
  PetscCall(SpecPointDuplicate(start->w ? start->w : start->x, &state->centre.point));
  PetscCall(SpecPointSample(problem, state->centre.point));
  PetscCall(VecCopy(start->y, state->bundle->centre));
  for (PetscInt s = 0; s < problem->spreadCount; s++) {
    PetscCall(SpecMatrixValueFactor(problem->comm, &start->x->matrices[s], &factor));
    PetscCall(SpecFaceSeedFactor(&faces[s], factor, 40));
    PetscCall(SpecTallDestroy(&factor));
  }
  PetscCall(VecGetArrayRead(start->x->coordinates, &values));
  for (PetscInt p = 0; p < problem->pieceCount; p++)
    if (state->pieceFaces[p] >= 0)
      PetscCall(SpecFaceSeed(&faces[state->pieceFaces[p]], values + problem->pieces[p].offset));
  PetscCall(VecRestoreArrayRead(start->x->coordinates, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight is a size of x over a size of the slack, both in the norm of their entries. */
static PetscErrorCode GuessScales(SpecConicBundle *state, PetscReal objective)
{
  const SpecProblem *problem = state->problem;
  SpecBundle *bundle = state->bundle;
  PetscReal rank = 0, size, scale;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < problem->blockCount; b++)
    if (problem->blocks[b].cone.type != SPEC_CONE_SCALAR) rank += (PetscReal)SpecConeRank(problem->blocks[b].cone);
  bundle->extraCount = !(problem->traceMultipliers && problem->trace > 0);
  bundle->trace = bundle->extraCount ? PetscMax(rank, 1) * problem->pointScale : problem->trace;
  PetscCall(SpecSlackSubtract(problem, bundle->centre, &state->slack));
  PetscCall(VecDot(state->slack.coordinates, state->slack.coordinates, &size));
  for (PetscInt s = 0; s < problem->spreadCount; s++) {
    const PetscScalar *values;
    PetscReal square, sampled;
    if (!state->slack.dense[s]) continue;
    PetscCall(VecGetArrayRead(state->slack.coordinates, &values));
    PetscCall(SpecPatternAddToRows(problem->spreads[s].pattern, 1, values + problem->spreads[s].offset,
                                   state->slack.dense[s]));
    sampled = SpecDot(problem->spreads[s].pattern->size, values + problem->spreads[s].offset,
                      values + problem->spreads[s].offset);
    PetscCall(VecRestoreArrayRead(state->slack.coordinates, &values));
    PetscCall(SpecSum(problem->comm, 1, &sampled));
    PetscCall(SpecRowsDot(state->slack.dense[s], state->slack.dense[s], &square));
    size += square - sampled;
  }
  const PetscReal eigenvalue = PetscMax(sqrt(fabs(size) / PetscMax(rank, 1)), 1e-6 * problem->gradientScale);
  bundle->weight = 1.5 * bundle->trace / PetscMax(rank, 1) / eigenvalue;
  bundle->tolerance = 1e-3 * bundle->trace * eigenvalue;
  PetscCall(SpecGapScale(state->problem, objective, &scale));
  bundle->resolution = state->conic->tolerance * scale / 10;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(SpecConicBundle *state)
{
  const SpecCandidate *start = state->conic->start;
  SpecBundle *bundle = state->bundle;
  PetscReal objective, slope, support;

  PetscFunctionBegin;
  PetscCall(start ? StartFrom(state, start) : StartAfresh(state));
  PetscCall(SpecEvaluate(state->problem, state->centre.point, &objective, &state->slack));
  PetscCall(SpecSlackDot(state->problem, &state->slack, state->centre.point, &slope));
  PetscCall(SpecProblemSupport(state->problem, bundle->centre, &support, NULL));
  state->centre.base = objective - slope + support;
  PetscCall(GuessScales(state, objective));
  if (start && state->conic->resumed) {
    bundle->weight = start->notes[SPEC_NOTE_WEIGHT];
    bundle->trace = start->notes[SPEC_NOTE_TRACE];
    bundle->tolerance = start->notes[SPEC_NOTE_TOLERANCE];
  }
  PetscCall(SpecEvaluateDual(state, bundle->centre, &state->centre));
  /* With scalars the dual function is finite only where a subproblem has put y, so the first step is always taken. */
  bundle->centreValue = state->problem->hasScalars ? -HUGE_VAL : SpecDualValue(state, &state->centre);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SpecConic conic)
{
  SpecProblem *problem = conic->problem;
  SpecConicBundle state = {.conic = conic,
                           .problem = problem,
                           .goal = 0.9 * conic->tolerance,
                           .bestError = HUGE_VAL,
                           .rayScale = 1e3,
                           .residualRatio = 100};
  PetscBool fixed;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < problem->spreadCount; s++) PetscCall(SpecTermExpand(&problem->spreads[s].term));
  PetscCall(CreateFaces(&state));
  PetscCall(SetMetric(problem, state.bundle->metric));
  PetscCall(SpecImagePlanCreate(problem, &state.plan));
  PetscCall(SpecProblemFixedDiagonal(problem, &fixed, &state.diagonal, NULL));
  PetscCall(SpecSlackCreate(problem, PETSC_TRUE, &state.slack));
  PetscCall(Start(&state));
  PetscCall(SpecBundleRun(state.bundle));

  for (PetscInt s = 0; s < problem->spreadCount; s++) PetscCall(SpecOracleDestroy(&state.oracles[s]));
  PetscCall(PetscFree2(state.pieceFaces, state.oracles));
  PetscCall(PetscFree(state.diagonal));
  PetscCall(SpecPointDestroy(&state.centre.point));
  PetscCall(SpecPointDestroy(&state.trial.point));
  PetscCall(SpecPointDestroy(&state.primal));
  PetscCall(SpecSlackDestroy(problem, &state.slack));
  PetscCall(SpecImagePlanDestroy(&state.plan));
  PetscCall(VecDestroy(&state.rhs));
  PetscCall(SpecBundleDestroy(&state.bundle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accepts(SpecProblem *problem, const char **obstacle)
{
  PetscInt variables, slacks;

  PetscFunctionBegin;
  PetscCall(CountScalars(problem, NULL, &variables, &slacks));
  PetscReal scalars = (PetscReal)(variables + slacks);
  PetscCall(SpecSum(problem->comm, 1, &scalars));
  *obstacle = scalars > MOST_SCALARS ? "it has over 2000 inequalities and scalar variables" : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SpecMethod SpecBundleMethod = {"bundle", Solve, Accepts};
