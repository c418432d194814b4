/* Which variables the Newton system keeps, and whether it is dense. */
#include "conic/interior/system.h"
#include "base/collective.h"

/* Up to this order, a dense factorisation costs no more than a call of MUMPS. */
enum { TINY_ORDER = 150 };
/* The share of its entries from which a system counts as dense. */
static const PetscReal denseShare = 0.15;

/* With pivoting, MUMPS needs next to no regularisation, which would keep ill-conditioned problems from converging. */
static const PetscReal pivotThreshold = 0.01;

typedef enum { KEPT, ELIMINATED, ELIMINATED_IF_DENSE } Fate;

/* Whether Q ties a variable to others; its diagonal entry is stored. */
static PetscErrorCode ReadCurvature(SpecSystem *system, PetscInt first, PetscInt i, PetscBool *tied, PetscReal *entries)
{
  const PetscInt *columns;
  const PetscReal *values;
  PetscInt count;

  PetscFunctionBegin;
  *tied = PETSC_FALSE;
  if (!system->standard->quadratic) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRow(system->standard->quadratic, first + i, &count, &columns, &values));
  for (PetscInt k = 0; k < count; k++)
    if (columns[k] == first + i) system->curvatures[i] = values[k];
    else *tied = PETSC_TRUE;
  *entries += count;
  PetscCall(MatRestoreRow(system->standard->quadratic, first + i, &count, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of rows that touch a stretch of variables. */
static PetscErrorCode CountTouching(const SpecSystem *system, PetscInt first, PetscInt end, PetscInt *touching)
{
  PetscSegBuffer seen;
  const PetscInt *columns;
  PetscInt count, *slots;

  PetscFunctionBegin;
  *touching = 0;
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), 256, &seen));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(system->standard->adjoint, i, &count, &columns, NULL));
    PetscCall(PetscSegBufferGet(seen, (size_t)count, &slots));
    PetscCall(PetscArraycpy(slots, columns, count));
    *touching += count;
    PetscCall(MatRestoreRow(system->standard->adjoint, i, &count, &columns, NULL));
  }
  PetscCall(PetscSegBufferExtractInPlace(seen, &slots));
  PetscCall(PetscSortRemoveDupsInt(touching, slots));
  PetscCall(PetscSegBufferDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal counts[3];   /* of variables, by fate */
  PetscReal entries;     /* of a sparse system, from Q and the matrix blocks */
  PetscReal matrixCount; /* of blocks that can be eliminated */
} Census;

static PetscErrorCode SurveySeparable(SpecSystem *system, PetscInt cone, Census *census)
{
  const SpecStandard *standard = system->standard;
  const PetscReal *lower, *upper;
  PetscInt first, count;
  PetscBool tied;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(standard->cost, &first, NULL));
  PetscCall(VecGetArrayRead(standard->lower, &lower));
  PetscCall(VecGetArrayRead(standard->upper, &upper));
  for (PetscInt i = standard->offsets[cone]; i < standard->offsets[cone + 1]; i++) {
    const PetscBool isFree =
        (PetscBool)(standard->cones[cone].type == SPEC_CONE_SCALAR && isinf(lower[i]) && isinf(upper[i]));
    PetscCall(ReadCurvature(system, first, i, &tied, &census->entries));
    PetscCall(MatGetRow(standard->adjoint, first + i, &count, NULL, NULL));
    system->unknowns[i] = tied || isFree ? KEPT : count > 1 ? ELIMINATED_IF_DENSE : ELIMINATED;
    PetscCall(MatRestoreRow(standard->adjoint, first + i, &count, NULL, NULL));
    census->counts[system->unknowns[i]]++;
  }
  PetscCall(VecRestoreArrayRead(standard->lower, &lower));
  PetscCall(VecRestoreArrayRead(standard->upper, &upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix block with no Q is eliminated, unless that would tie far more rows than it has variables. */
static PetscErrorCode SurveyCone(SpecSystem *system, PetscInt cone, Census *census)
{
  const SpecStandard *standard = system->standard;
  const PetscInt begin = standard->offsets[cone], end = standard->offsets[cone + 1];
  const SpecConeType type = standard->cones[cone].type;
  Fate fate =
      SpecConeIsMatrix(standard->cones[cone]) && type != SPEC_CONE_PSD_OCTONION && !system->scaled ? ELIMINATED : KEPT;
  PetscInt first, touching;
  PetscBool tied;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(standard->cost, &first, NULL));
  for (PetscInt i = begin; i < end; i++) {
    PetscCall(ReadCurvature(system, first, i, &tied, &census->entries));
    if (tied || system->curvatures[i] != 0) fate = KEPT;
  }
  if (fate == ELIMINATED) {
    PetscCall(CountTouching(system, first + begin, first + end, &touching));
    if (touching > 4.0 * (end - begin) + TINY_ORDER) fate = ELIMINATED_IF_DENSE;
    census->entries += (PetscReal)touching * (fate == ELIMINATED ? touching : end - begin);
    census->matrixCount++;
  } else if (!SpecIsLongCone(system, standard->cones[cone])) census->entries += PetscSqr((PetscReal)(end - begin));
  for (PetscInt i = begin; i < end; i++) system->unknowns[i] = fate;
  census->counts[fate] += end - begin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of rows that touch a shared block. */
static PetscErrorCode SurveyShared(const SpecSystem *system, PetscInt cone, Census *census)
{
  const SpecStandard *standard = system->standard;
  PetscInt first, touching;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(standard->cost, &first, NULL));
  PetscCall(CountTouching(system, first + standard->offsets[cone], first + standard->offsets[cone + 1], &touching));
  PetscReal total = touching;
  PetscCall(SpecSum(system->comm, 1, &total));
  census->entries += PetscSqr(PetscMin(total, system->rowCount)) / standard->ranks;
  census->matrixCount++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves each variable's fate in `unknowns`. */
static PetscErrorCode Survey(SpecSystem *system, PetscBool *dense, PetscBool *eliminateAll)
{
  const SpecStandard *standard = system->standard;
  Census census = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < standard->coneCount; k++)
    if (standard->layouts[k]) PetscCall(SurveyShared(system, k, &census));
    else if (SpecConeIsSeparable(standard->cones[k])) PetscCall(SurveySeparable(system, k, &census));
    else PetscCall(SurveyCone(system, k, &census));
  PetscCall(SpecSum(system->comm, 3, census.counts));
  PetscCall(SpecSum(system->comm, 1, &census.entries));
  PetscCall(SpecSum(system->comm, 1, &census.matrixCount));
  const PetscReal least = system->rowCount + census.counts[KEPT], most = least + census.counts[ELIMINATED_IF_DENSE];
  *eliminateAll =
      (PetscBool)(census.matrixCount > 0 && (census.entries > denseShare * least * least || least <= TINY_ORDER));
  *dense =
      (PetscBool)(system->scaled || *eliminateAll || most <= TINY_ORDER || census.entries > denseShare * most * most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberUnknowns(SpecSystem *system, PetscBool eliminateAll)
{
  const SpecStandard *standard = system->standard;
  PetscInt mine[2] = {0}, upTo[2], totals[2];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < system->localSize; i++)
    system->unknowns[i] =
        system->unknowns[i] == KEPT || (system->unknowns[i] != ELIMINATED && !eliminateAll) ? mine[0]++ : -1;
  for (PetscInt k = 0; k < standard->coneCount; k++) mine[1] += 2 * SpecIsLongCone(system, standard->cones[k]);
  PetscCallMPI(MPI_Scan(mine, upTo, 2, MPIU_INT, MPI_SUM, system->comm));
  PetscCallMPI(MPI_Allreduce(mine, totals, 2, MPIU_INT, MPI_SUM, system->comm));
  system->keptCount = mine[0];
  system->firstKept = system->rowCount + upTo[0] - mine[0];
  system->firstExtra = system->rowCount + totals[0] + upTo[1] - mine[1];
  system->order = system->rowCount + totals[0] + totals[1];

  for (PetscInt i = 0; i < system->localSize; i++)
    if (system->unknowns[i] >= 0) system->unknowns[i] += system->firstKept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A column of the Schur complement samples the constraints after it, so the densest come first. */
static PetscErrorCode SortRows(SpecSystem *system)
{
  const PetscInt m = system->rowCount, *columns;
  PetscInt first, end, count, *order;
  PetscReal *keys;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &system->rowUnknowns));
  PetscCall(PetscCalloc2(m, &keys, m, &order));
  PetscCall(MatGetOwnershipRange(system->standard->adjoint, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(system->standard->adjoint, i, &count, &columns, NULL));
    for (PetscInt k = 0; k < count; k++) keys[columns[k]] -= m;
    PetscCall(MatRestoreRow(system->standard->adjoint, i, &count, &columns, NULL));
  }
  PetscCall(SpecSum(system->comm, m, keys));
  for (PetscInt r = 0; r < m; r++) keys[r] += order[r] = r;
  PetscCall(PetscSortRealWithArrayInt(m, keys, order));
  for (PetscInt r = 0; r < m; r++) system->rowUnknowns[order[r]] = r;
  PetscCall(PetscFree2(keys, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumns(const void *left, const void *right)
{
  const SpecEntry *a = left, *b = right;
  return (a->column > b->column) - (a->column < b->column);
}

static PetscErrorCode ListConstraintEntries(SpecSystem *system)
{
  const SpecStandard *standard = system->standard;
  const PetscInt *columns;
  const PetscReal *values;
  PetscInt first, count;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(standard->adjoint, &first, NULL));
  for (PetscInt c = 0; c < standard->coneCount; c++)
    for (PetscInt i = standard->offsets[c]; i < PetscMin(standard->offsets[c + 1], system->localSize); i++) {
      const PetscBool kept = (PetscBool)(system->unknowns[i] >= 0);
      SpecEntries *list = kept ? &system->couplings : &system->singles;
      if (!SpecConeIsSeparable(standard->cones[c]) && (!kept || system->scaled)) break;
      PetscCall(MatGetRow(standard->adjoint, first + i, &count, &columns, &values));
      for (PetscInt k = 0; k < count; k++)
        PetscCall(SpecEntriesAdd(list, kept ? system->unknowns[i] : i, SpecRowUnknown(system, columns[k]), values[k]));
      if (!kept && count > 1)
        qsort(list->entries + list->count - count, (size_t)count, sizeof(SpecEntry), CompareColumns);
      PetscCall(MatRestoreRow(standard->adjoint, first + i, &count, &columns, &values));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListQuadraticEntries(SpecSystem *system)
{
  const PetscInt *columns;
  const PetscReal *values;
  PetscInt first, end, count = 0, *indices;
  Mat kept;
  IS set;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(system->standard->quadratic, &first, NULL));
  PetscCall(PetscMalloc1(system->keptCount, &indices));
  for (PetscInt i = 0; i < system->localSize; i++)
    if (system->unknowns[i] >= 0) indices[count++] = first + i;
  PetscCall(ISCreateGeneral(system->comm, count, indices, PETSC_OWN_POINTER, &set));
  PetscCall(MatCreateSubMatrix(system->standard->quadratic, set, set, MAT_INITIAL_MATRIX, &kept));
  PetscCall(MatGetOwnershipRange(kept, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(kept, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count && columns[k] < i; k++)
      PetscCall(SpecEntriesAdd(&system->couplings, system->rowCount + i, system->rowCount + columns[k], -values[k]));
    PetscCall(MatRestoreRow(kept, i, &count, &columns, &values));
  }
  PetscCall(MatDestroy(&kept));
  PetscCall(ISDestroy(&set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(SpecSystem *system, PetscBool dense)
{
  const SpecStandard *standard = system->standard;
  const PetscInt count = standard->rows + system->keptCount;
  PetscInt firstRow;
  IS set;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(standard->rhs, &firstRow, NULL));
  PetscCall(PetscMalloc1(count, &system->myUnknowns));
  for (PetscInt r = 0; r < standard->rows; r++) system->myUnknowns[r] = SpecRowUnknown(system, firstRow + r);
  for (PetscInt k = 0; k < system->keptCount; k++) system->myUnknowns[standard->rows + k] = system->firstKept + k;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, &system->mine));
  if (dense) {
    PetscCall(SpecDenseCreate(system->comm, system->order, system->order, &system->dense));
    if (system->order > system->rowCount)
      PetscCall(PetscMalloc1(system->dense->localRows + system->dense->grid->blockSize, &system->pivots));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SpecSparseCreate(system->comm, pivotThreshold, &system->sparse));
  PetscCall(VecCreate(system->comm, &system->rhs));
  PetscCall(VecSetSizes(system->rhs, PETSC_DECIDE, system->order));
  PetscCall(VecSetType(system->rhs, VECSTANDARD));
  PetscCall(VecDuplicate(system->rhs, &system->solution));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, system->myUnknowns, PETSC_USE_POINTER, &set));
  PetscCall(VecScatterCreate(system->rhs, set, system->mine, NULL, &system->scatter));
  PetscCall(ISDestroy(&set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShell(MPI_Comm comm, PetscInt size, Vec *shell)
{
  PetscMPIInt ranks;

  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) return VecCreateSeqWithArray(comm, 1, size, NULL, shell);
  return VecCreateMPIWithArray(comm, 1, size, PETSC_DETERMINE, NULL, shell);
}

PetscErrorCode SpecSystemCreate(SpecStandard *standard, PetscBool scaled, SpecSystem *system)
{
  const PetscInt localSize = standard->offsets[standard->slackCone + 1];
  PetscBool dense = PETSC_FALSE, eliminateAll = PETSC_FALSE;

  PetscFunctionBegin;
  *system =
      (SpecSystem){.standard = standard, .comm = standard->problem->comm, .scaled = scaled, .localSize = localSize};
  for (int k = 0; k < 2; k++) PetscCall(CreateShell(system->comm, standard->size, &system->variables[k]));
  PetscCall(CreateShell(system->comm, standard->rows, &system->rows));
  PetscCall(VecGetSize(standard->rhs, &system->rowCount));
  PetscCall(PetscCalloc3(localSize, &system->unknowns, localSize, &system->curvatures, localSize, &system->weights));
  PetscCall(Survey(system, &dense, &eliminateAll));
  PetscCall(NumberUnknowns(system, eliminateAll));
  if (eliminateAll) PetscCall(SortRows(system));
  PetscCall(CreateSolver(system, dense));
  PetscCall(ListConstraintEntries(system));
  if (standard->quadratic) PetscCall(ListQuadraticEntries(system));
  PetscCall(SpecSystemCreateBlocks(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSystemDestroy(SpecSystem *system)
{
  Vec *vectors[] = {&system->variables[0], &system->variables[1], &system->rows,
                    &system->rhs,          &system->solution,     &system->mine};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  for (PetscInt k = 0; k < system->blockCount; k++) {
    PetscCall(SpecSchurBlockDestroy(&system->blocks[k].schur));
    PetscCall(PetscFree(system->blocks[k].w));
  }
  PetscCall(PetscFree(system->blocks));
  PetscCall(PetscFree3(system->unknowns, system->curvatures, system->weights));
  PetscCall(PetscFree(system->rowUnknowns));
  PetscCall(PetscFree(system->myUnknowns));
  PetscCall(PetscFree(system->couplings.entries));
  PetscCall(PetscFree(system->singles.entries));
  PetscCall(PetscFree(system->pivots));
  PetscCall(VecScatterDestroy(&system->scatter));
  PetscCall(SpecDenseDestroy(&system->dense));
  PetscCall(SpecSparseDestroy(&system->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
