/* Assembles the lower triangle of the Newton system, and factorises it. */
#include "base/collective.h"
#include "base/events.h"
#include "conic/interior/system.h"
#include "interior/spread.h"
#include "linalg/local.h"

enum { PANEL_ENTRIES = 1 << 19 };
static const PetscReal leastRidge = 1e-16, largestRidge = 1e-4;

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

static PetscErrorCode AddSchurComplement(SpecSystem *system, const SpecPath *path)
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

/* With (T T')^-1 = w (I + u u' - d d'), the unknowns w u'x and -w d'x keep the system sparse and quasi-definite. */
static PetscErrorCode ListLongCone(const SpecFactorCone *piece, PetscInt unknown, PetscInt extra, SpecEntries *list)
{
  PetscReal *up = piece->scaling.work, *down = up + piece->size, weight;

  PetscFunctionBegin;
  SpecScalingLowRank(&piece->scaling, &weight, up, down);
  for (PetscInt i = 0; i < piece->size; i++) {
    PetscCall(SpecEntriesAdd(list, unknown + i, unknown + i, -weight));
    PetscCall(SpecEntriesAdd(list, extra, unknown + i, weight * up[i]));
    PetscCall(SpecEntriesAdd(list, extra + 1, unknown + i, weight * down[i]));
  }
  PetscCall(SpecEntriesAdd(list, extra, extra, weight));
  PetscCall(SpecEntriesAdd(list, extra + 1, extra + 1, -weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListHessian(const SpecFactorCone *piece, PetscInt unknown, PetscReal ridge, SpecEntries *list)
{
  const size_t size = (size_t)piece->size;
  PetscReal *hessian;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size * size, &hessian));
  PetscCall(SpecScalingAddHessian(&piece->scaling, hessian, size));
  for (PetscInt j = 0; j < piece->size; j++)
    for (PetscInt i = j; i < piece->size; i++)
      PetscCall(SpecEntriesAdd(list, unknown + i, unknown + j, -hessian[i + j * size] * (i == j ? 1 + ridge : 1)));
  PetscCall(PetscFree(hessian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListScaledCone(const SpecSystem *system, const SpecFactorCone *piece, SpecEntries *list)
{
  const PetscInt size = piece->size, unknown = system->unknowns[piece->offset], *rows;
  const PetscReal *values;
  PetscInt first, count;
  PetscReal *a;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)size * (size_t)system->rowCount, &a));
  PetscCall(MatGetOwnershipRange(system->standard->adjoint, &first, NULL));
  for (PetscInt i = 0; i < size; i++) {
    PetscCall(MatGetRow(system->standard->adjoint, first + piece->offset + i, &count, &rows, &values));
    for (PetscInt k = 0; k < count; k++) a[i + (size_t)rows[k] * size] = values[k];
    PetscCall(MatRestoreRow(system->standard->adjoint, first + piece->offset + i, &count, &rows, &values));
    PetscCall(SpecEntriesAdd(list, unknown + i, unknown + i, -1));
  }
  for (PetscInt r = 0; r < system->rowCount; r++) {
    PetscReal *row = a + (size_t)r * size;
    if (SpecDot((size_t)size, row, row) == 0) continue;
    PetscCall(SpecScalingApply(&piece->scaling, SPEC_SCALE_DUAL, row, row));
    for (PetscInt i = 0; i < size; i++) PetscCall(SpecEntriesAdd(list, unknown + i, SpecRowUnknown(system, r), row[i]));
  }
  PetscCall(PetscFree(a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the weights of eliminated separable variables, and lists the entries that change, but for the Schur complement.
 */
static PetscErrorCode ListScalings(SpecSystem *system, const SpecPath *path, SpecEntries *list)
{
  const SpecStandard *standard = system->standard;
  const PetscBool curved = (PetscBool)(path->problem.operations->multiplyQuadratic != NULL);

  PetscFunctionBegin;
  for (PetscInt k = 0, extra = system->firstExtra; k <= standard->slackCone; k++) {
    const SpecFactorCone *piece = &path->cone.pieces[k];
    const SpecCone cone = piece->scaling.cone;
    for (PetscInt i = piece->offset; i < piece->offset + piece->size; i++) {
      PetscReal diagonal = (curved ? system->curvatures[i] : 0) + path->boundWeights[i];
      if (cone.type == SPEC_CONE_NONNEGATIVE) diagonal += 1 / PetscSqr(piece->scaling.data[i - piece->offset]);
      if (system->unknowns[i] < 0) system->weights[i] = 1 / diagonal;
      else
        PetscCall(SpecEntriesAdd(list, system->unknowns[i], system->unknowns[i],
                                 -diagonal * (1 + system->ridge) - system->regularisation));
    }
    if (SpecConeIsSeparable(cone) || system->unknowns[piece->offset] < 0) continue;
    if (system->scaled) PetscCall(ListScaledCone(system, piece, list));
    else if (SpecIsLongCone(system, cone)) PetscCall(ListLongCone(piece, system->unknowns[piece->offset], extra, list));
    else PetscCall(ListHessian(piece, system->unknowns[piece->offset], system->ridge, list));
    extra += 2 * SpecIsLongCone(system, cone);
  }
  for (PetscInt r = 0; r < standard->rows && system->order > system->rowCount; r++)
    PetscCall(SpecEntriesAdd(list, system->myUnknowns[r], system->myUnknowns[r], system->regularisation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries(SpecSystem *system, const SpecEntries *list)
{
  PetscMPIInt *owners;
  SpecEntry *arrived = NULL;
  const SpecEntry *entries = list->entries;
  PetscInt count = list->count;

  PetscFunctionBegin;
  if (system->dense && system->standard->ranks > 1) {
    PetscCall(PetscMalloc1(count, &owners));
    for (PetscInt k = 0; k < count; k++) owners[k] = SpecDenseOwner(system->dense, entries[k].row, entries[k].column);
    PetscCall(SpecRoute(system->comm, sizeof(SpecEntry), list->count, entries, owners, &count, &arrived));
    PetscCall(PetscFree(owners));
    entries = arrived;
  }
  for (PetscInt k = 0; k < count; k++)
    if (system->dense) *SpecDenseEntry(system->dense, entries[k].row, entries[k].column) += entries[k].value;
    else PetscCall(SpecSparseAdd(system->sparse, entries[k].row, entries[k].column, entries[k].value));
  PetscCall(PetscFree(arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(SpecSystem *system, const SpecPath *path)
{
  SpecEntries changing = {0};
  PetscLogEvent event;

  PetscFunctionBegin;
  PetscCall(SpecEventBegin("SpecIPMAssemble", &event));
  if (system->dense) PetscCall(PetscArrayzero(system->dense->values, SpecDenseLocalSize(system->dense)));
  PetscCall(ListScalings(system, path, &changing));
  PetscCall(AddEntries(system, &changing));
  PetscCall(PetscFree(changing.entries));
  PetscCall(AddEntries(system, &system->couplings));
  PetscCall(AddSchurComplement(system, path));
  PetscCall(SpecEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(SpecSystem *system, PetscBool *done)
{
  PetscInt localSize, negative;
  PetscLogEvent event;

  PetscFunctionBegin;
  PetscCall(SpecEventBegin("SpecIPMFactor", &event));
  if (system->sparse) {
    PetscCall(VecGetLocalSize(system->rhs, &localSize));
    PetscCall(SpecSparseFactor(system->sparse, localSize, &negative));
    *done = (PetscBool)(negative >= 0);
  } else if (system->pivots) {
    PetscCall(SpecDenseMirrorLower(system->dense));
    PetscCall(SpecDenseLU(system->dense, system->pivots, done));
  } else PetscCall(SpecDenseCholesky(system->dense, done));
  PetscCall(SpecEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Regularises as little as the factorisation allows, and tries less than the last one needed. The scaled form bears
   singular values that are the square roots of the others'. */
PetscErrorCode SpecSystemFactorise(void *context, const SpecPath *path, PetscBool *done)
{
  SpecSystem *system = context;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  for (system->ridge = fmax(system->ridge / 3, leastRidge); system->ridge < largestRidge; system->ridge *= 10) {
    system->regularisation = system->ridge * (system->scaled ? 100 * system->ridge : 0.1);
    PetscCall(Assemble(system, path));
    if (system->order) PetscCall(Decompose(system, done));
    if (*done) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
