#include "linalg/pattern.h"
#include "base/collective.h"
#include "linalg/local.h"

static PetscErrorCode FindGhosts(SpecPattern *pattern)
{
  const PetscInt first = pattern->first, end = first + pattern->rows;
  PetscInt count = 0, *ghosts;
  PetscSFNode *owners;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(pattern->comm, &ranks));
  PetscCall(PetscMalloc1(pattern->size, &ghosts));
  for (PetscInt p = 0; p < pattern->size; p++)
    if (pattern->column[p] < first || pattern->column[p] >= end) ghosts[count++] = pattern->column[p];
  PetscCall(PetscSortRemoveDupsInt(&count, ghosts));
  for (PetscInt p = 0; p < pattern->size; p++) {
    pattern->slot[p] = pattern->column[p] - first;
    if (pattern->column[p] >= first && pattern->column[p] < end) continue;
    PetscCall(PetscFindInt(pattern->column[p], count, ghosts, &pattern->slot[p]));
    pattern->slot[p] += pattern->rows;
  }
  PetscCall(PetscMalloc1(count, &owners));
  for (PetscInt g = 0; g < count; g++) {
    const PetscMPIInt owner = SpecSplitOwner(pattern->order, ranks, ghosts[g]);
    owners[g].rank = owner;
    owners[g].index = ghosts[g] - SpecSplitStart(pattern->order, ranks, owner);
  }
  pattern->ghostCount = count;
  PetscCall(PetscSFCreate(pattern->comm, &pattern->ghosts));
  PetscCall(PetscSFSetGraph(pattern->ghosts, pattern->rows, count, NULL, PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternCreate(MPI_Comm comm, PetscInt order, PetscInt *rowStart, PetscInt *column,
                                 SpecPattern **pattern)
{
  SpecPattern *made;

  PetscFunctionBegin;
  PetscCall(PetscNew(&made));
  *made = (SpecPattern){.comm = comm, .order = order, .rowStart = rowStart, .column = column};
  PetscCall(SpecSplit(comm, order, &made->first, &made->rows));
  made->size = rowStart[made->rows];
  PetscCall(PetscMalloc1(made->size, &made->slot));
  PetscCall(PetscMalloc1(made->rows, &made->diagonal));
  for (PetscInt i = 0; i < made->rows; i++) made->diagonal[i] = SpecPatternFind(made, i, made->first + i);
  PetscCall(FindGhosts(made));
  *pattern = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeGhostRows(SpecPattern *pattern)
{
  PetscFunctionBegin;
  if (pattern->ghostWidth) PetscCallMPI(MPI_Type_free(&pattern->rowType));
  PetscCall(PetscFree(pattern->ghostRows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternDestroy(SpecPattern **pattern)
{
  PetscFunctionBegin;
  if (!*pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&(*pattern)->ghosts));
  PetscCall(FreeGhostRows(*pattern));
  PetscCall(PetscFree((*pattern)->rowStart));
  PetscCall(PetscFree((*pattern)->column));
  PetscCall(PetscFree((*pattern)->slot));
  PetscCall(PetscFree((*pattern)->diagonal));
  PetscCall(PetscFree(*pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpecPatternFind(const SpecPattern *pattern, PetscInt localRow, PetscInt column)
{
  PetscInt low = pattern->rowStart[localRow], high = pattern->rowStart[localRow + 1];

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;
    if (pattern->column[middle] == column) return middle;
    if (pattern->column[middle] < column) low = middle + 1;
    else high = middle;
  }
  return -1;
}

PetscErrorCode SpecPatternFetch(SpecPattern *pattern, const SpecTall *tall)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(pattern->comm, &ranks));
  if (!tall->columns || ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (tall->columns != pattern->ghostWidth) {
    /* A star forest keeps buffers for every type that it has met; a fresh one lets them go. */
    PetscSF fresh;
    PetscCall(PetscSFDuplicate(pattern->ghosts, PETSCSF_DUPLICATE_GRAPH, &fresh));
    PetscCall(PetscSFDestroy(&pattern->ghosts));
    pattern->ghosts = fresh;
    PetscCall(FreeGhostRows(pattern));
    pattern->ghostWidth = tall->columns;
    PetscCall(PetscMalloc1((size_t)pattern->ghostCount * tall->columns + 1, &pattern->ghostRows));
    PetscCallMPI(MPI_Type_contiguous((int)tall->columns, MPI_DOUBLE, &pattern->rowType));
    PetscCallMPI(MPI_Type_commit(&pattern->rowType));
  }
  PetscCall(PetscSFBcastBegin(pattern->ghosts, pattern->rowType, tall->values, pattern->ghostRows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(pattern->ghosts, pattern->rowType, tall->values, pattern->ghostRows, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternMultiply(SpecPattern *pattern, const PetscReal *values, const SpecTall *tall,
                                   SpecTall *result)
{
  PetscFunctionBegin;
  PetscCall(SpecPatternFetch(pattern, tall));
  PetscCall(PetscArrayzero(result->values, SpecTallLocalSize(result)));
  for (PetscInt i = 0; i < pattern->rows; i++)
    for (PetscInt p = pattern->rowStart[i]; p < pattern->rowStart[i + 1]; p++)
      SpecAxpy(tall->columns, values[p], SpecPatternRow(pattern, tall, p), SpecTallRow(result, i));
  PetscCall(PetscLogFlops(2.0 * pattern->size * tall->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternSample(SpecPattern *pattern, const SpecTall *left, const SpecTall *right, PetscReal *values)
{
  PetscFunctionBegin;
  PetscCall(SpecPatternFetch(pattern, right));
  for (PetscInt i = 0; i < pattern->rows; i++)
    for (PetscInt p = pattern->rowStart[i]; p < pattern->rowStart[i + 1]; p++)
      values[p] = left->columns ? SpecDot(left->columns, SpecTallRow(left, i), SpecPatternRow(pattern, right, p)) : 0;
  PetscCall(PetscLogFlops(2.0 * pattern->size * left->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternSampleRows(const SpecPattern *pattern, Mat matrix, PetscReal *values)
{
  SpecRows rows;

  PetscFunctionBegin;
  PetscCall(SpecRowsView(matrix, &rows));
  for (PetscInt i = 0; i < pattern->rows; i++)
    for (PetscInt p = pattern->rowStart[i]; p < pattern->rowStart[i + 1]; p++)
      values[p] = rows.values[i + (size_t)pattern->column[p] * rows.count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPatternAddToRows(const SpecPattern *pattern, PetscReal scale, const PetscReal *values, Mat matrix)
{
  SpecRows rows;

  PetscFunctionBegin;
  PetscCall(SpecRowsView(matrix, &rows));
  for (PetscInt i = 0; i < pattern->rows; i++)
    for (PetscInt p = pattern->rowStart[i]; p < pattern->rowStart[i + 1]; p++)
      rows.values[i + (size_t)pattern->column[p] * rows.count] += scale * values[p];
  PetscFunctionReturn(PETSC_SUCCESS);
}
