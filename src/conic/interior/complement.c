/* Adds the eliminated variables' Schur complement to the Newton system. */
#include "base/collective.h"
#include "conic/interior/system.h"
#include "interior/spread.h"
#include "linalg/local.h"

enum { PANEL_ENTRIES = 1 << 19 };

/* Where columns [first, end) of the Schur complement go: to MUMPS, or to an array whose first row is `first` too. */
typedef struct {
  SpecSystem *system;
  PetscInt first, end;
  PetscReal *values;
  size_t leading;
  PetscReal *column, *work; /* for SpecSchurColumn */
} Panel;

static PetscErrorCode AddToPanel(const Panel *panel, PetscInt row, PetscInt column, PetscReal value)
{
  if (row == column) value *= 1 + panel->system->ridge;
  if (!panel->values) return SpecSparseAdd(panel->system->sparse, row, column, value);
  panel->values[(size_t)(row - panel->first) + (size_t)(column - panel->first) * panel->leading] += value;
  return PETSC_SUCCESS;
}

static PetscErrorCode AddSingles(const Panel *panel)
{
  const SpecSystem *system = panel->system;
  const SpecEntry *end = system->singles.entries + system->singles.count;

  for (const SpecEntry *j = system->singles.entries; j < end; j++) {
    if (j->column < panel->first || j->column >= panel->end) continue;
    const PetscReal factor = system->weights[j->row] * j->value;
    for (const SpecEntry *i = j; i < end && i->row == j->row; i++)
      PetscCall(AddToPanel(panel, i->column, j->column, factor * i->value));
  }
  return PETSC_SUCCESS;
}

/* Of the block's columns in the panel, every `stride`-th from `start` on. */
static PetscErrorCode AddBlock(const Panel *panel, const SpecSchurBlock *block, const PetscReal *w, PetscInt start,
                               PetscInt stride)
{
  PetscFunctionBegin;
  for (PetscInt j = start; j < block->count && block->constraints[j].unknown < panel->end; j += stride) {
    const SpecSchurConstraint *own = block->constraints + j;
    if (own->unknown < panel->first) continue;
    PetscCall(SpecSchurColumn(block, w, own, block->count - j, own, panel->column, panel->work));
    for (PetscInt k = 0; k < block->count - j; k++)
      PetscCall(AddToPanel(panel, own[k].unknown, own->unknown, panel->column[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLocalPart(const Panel *panel)
{
  const SpecSystem *system = panel->system;

  PetscFunctionBegin;
  PetscCall(AddSingles(panel));
  for (PetscInt k = 0; k < system->blockCount; k++)
    if (system->blocks[k].w) PetscCall(AddBlock(panel, &system->blocks[k].schur, system->blocks[k].w, 0, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank adds its local blocks' share of a panel, and takes its own entries of the sum. */
static PetscErrorCode SumLocalParts(Panel panel)
{
  const SpecSystem *system = panel.system;
  const SpecDense *dense = system->dense;
  const PetscInt m = system->rowCount, width = PetscMin(m, PetscMax(16, PANEL_ENTRIES / (m + 1)));
  PetscBool none = (PetscBool)(!system->singles.count && !(system->blockCount && system->blocks[0].w));

  PetscFunctionBegin;
  PetscCall(SpecAll(system->comm, &none));
  if (none) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)m * (size_t)width, &panel.values));
  for (PetscInt local = 0; panel.first < m; panel.first = panel.end) {
    panel.end = PetscMin(m, panel.first + width);
    panel.leading = (size_t)(m - panel.first);
    const PetscInt size = (m - panel.first) * (panel.end - panel.first);
    PetscCall(PetscArrayzero(panel.values, size));
    PetscCall(AddLocalPart(&panel));
    PetscCall(SpecSum(system->comm, size, panel.values));
    for (; local < dense->localColumns && SpecDenseGlobalColumn(dense, local) < panel.end; local++) {
      const SpecStretch stretch = SpecSpreadStretch(dense, local);
      const PetscReal *sum = panel.values + (size_t)(stretch.column - panel.first) * panel.leading;
      for (PetscInt i = 0, row; i < stretch.length && (row = SpecDenseGlobalRow(dense, stretch.first + i)) < m; i++)
        dense->values[stretch.entry + (size_t)i] += sum[row - panel.first];
    }
  }
  PetscCall(PetscFree(panel.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shared block's share of this rank's own entries of the dense matrix. */
static PetscErrorCode AddOwnEntries(const Panel *panel, const SpecSchurBlock *block, const PetscReal *w)
{
  const SpecDense *dense = panel->system->dense;
  const SpecGrid *grid = dense->grid;
  SpecSchurConstraint *targets;
  PetscInt count = 0, *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(block->count, &targets, block->count, &rows));
  for (PetscInt k = 0; k < block->count && dense->localColumns; k++) {
    const PetscReal *entry = SpecDenseEntry(dense, block->constraints[k].unknown, grid->column * grid->blockSize);
    if (!entry) continue;
    rows[count] = (PetscInt)(entry - dense->values);
    targets[count++] = block->constraints[k];
  }
  for (PetscInt j = 0, first = 0; j < block->count; j++) {
    const SpecSchurConstraint *own = block->constraints + j;
    while (first < count && targets[first].unknown < own->unknown) first++;
    PetscReal *column = first < count ? SpecDenseEntry(dense, grid->row * grid->blockSize, own->unknown) : NULL;
    if (!column) continue;
    PetscCall(SpecSchurColumn(block, w, own, count - first, targets + first, panel->column, panel->work));
    if (targets[first].unknown == own->unknown) panel->column[0] *= 1 + panel->system->ridge;
    for (PetscInt k = first; k < count; k++) column[rows[k]] += panel->column[k - first];
  }
  PetscCall(PetscFree2(targets, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank reads all of a shared block's W, so it holds one such matrix for the time of that block's turn. */
static PetscErrorCode AddSharedBlock(const Panel *panel, const SpecEliminatedBlock *block, const SpecPath *path)
{
  const SpecStandard *standard = panel->system->standard;
  const SpecSpreadScaling *spread = path->cone.pieces[block->cone].spread;
  SpecDense *product = spread->work[0];
  const size_t n = (size_t)product->rows;
  PetscReal *w;

  PetscFunctionBegin;
  PetscCall(SpecDenseRankUpdate(1, spread->side, 0, product->rows, 0, product));
  PetscCall(PetscCalloc1(n * n, &w));
  for (PetscInt j = 0; j < product->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(product, j);
    for (PetscInt i = 0; i < stretch.length; i++)
      w[(size_t)spread->rows[stretch.first + i] + (size_t)stretch.column * n] =
          product->values[stretch.entry + (size_t)i];
  }
  for (size_t done = 0; done < n * n; done += PANEL_ENTRIES)
    PetscCall(SpecSum(panel->system->comm, (PetscInt)PetscMin(PANEL_ENTRIES, n * n - done), w + done));
  SpecMirrorLower(product->rows, w);
  if (panel->system->dense) PetscCall(AddOwnEntries(panel, &block->schur, w));
  else PetscCall(AddBlock(panel, &block->schur, w, standard->rank, standard->ranks));
  PetscCall(PetscFree(w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSystemAddComplement(SpecSystem *system, const SpecPath *path)
{
  Panel panel = {.system = system, .end = system->rowCount, .leading = (size_t)system->order};
  size_t work = 0;
  PetscInt longest = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < system->blockCount; k++) {
    const SpecEliminatedBlock *block = &system->blocks[k];
    work = PetscMax(work, SpecSchurWorkSize(&block->schur));
    longest = PetscMax(longest, block->schur.count);
    if (block->w) PetscCall(SpecScalingMatrix(&path->cone.pieces[block->cone].scaling, block->w));
  }
  PetscCall(PetscMalloc2(longest, &panel.column, work, &panel.work));
  if (system->dense && system->standard->ranks > 1) PetscCall(SumLocalParts(panel));
  else {
    panel.values = system->dense ? system->dense->values : NULL;
    PetscCall(AddLocalPart(&panel));
  }
  for (PetscInt k = 0; k < system->blockCount; k++)
    if (!system->blocks[k].w) PetscCall(AddSharedBlock(&panel, &system->blocks[k], path));
  PetscCall(PetscFree2(panel.column, panel.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
