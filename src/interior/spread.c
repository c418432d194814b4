#include "interior/spread.h"
#include "base/collective.h"
#include "base/random.h"
#include "linalg/local.h"

enum { MOST_LANCZOS_STEPS = 60 };

SpecStretch SpecSpreadStretch(const SpecDense *layout, PetscInt localColumn)
{
  const SpecGrid *grid = layout->grid;
  const PetscInt column = SpecDenseGlobalColumn(layout, localColumn), size = grid->blockSize, round = size * grid->rows;
  const PetscInt into = column % round - grid->row * size;
  const PetscInt first = column / round * size + PetscClipInterval(into, 0, size);

  return (SpecStretch){column, first, layout->localRows - first,
                       (size_t)first + (size_t)localColumn * (size_t)layout->localRows,
                       (PetscBool)(into >= 0 && into < size)};
}

PetscInt SpecSpreadSize(const SpecDense *layout)
{
  PetscInt size = 0;

  for (PetscInt j = 0; j < layout->localColumns; j++) size += SpecSpreadStretch(layout, j).length;
  return size;
}

PetscErrorCode SpecSpreadColumnEnds(const SpecDense *layout, PetscInt **ends)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->localColumns, ends));
  for (PetscInt j = 0, end = 0; j < layout->localColumns; j++) (*ends)[j] = end += SpecSpreadStretch(layout, j).length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpecSpreadCoordinate(const SpecDense *layout, const PetscInt *ends, PetscInt row, PetscInt column)
{
  const size_t entry = (size_t)(SpecDenseEntry(layout, row, column) - layout->values), rows = (size_t)layout->localRows;
  return ends[entry / rows] - (PetscInt)(rows - entry % rows);
}

PetscErrorCode SpecSpreadCreate(const SpecDense *layout, SpecSpreadScaling **created)
{
  const PetscInt n = layout->rows;
  SpecSpreadScaling *spread;

  PetscFunctionBegin;
  PetscCall(PetscNew(&spread));
  PetscCall(SpecDenseCreateBeside(layout, n, n, &spread->side));
  for (int k = 0; k < 2; k++) PetscCall(SpecDenseCreateBeside(layout, n, n, &spread->work[k]));
  PetscCall(PetscCalloc2(n, &spread->diagonal, layout->localRows, &spread->rows));
  for (PetscInt i = 0; i < layout->localRows; i++) spread->rows[i] = SpecDenseGlobalRow(layout, i);
  *created = spread;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpreadDestroy(SpecSpreadScaling **spread)
{
  PetscFunctionBegin;
  if (!*spread) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecDenseDestroy(&(*spread)->side));
  for (int k = 0; k < 2; k++) PetscCall(SpecDenseDestroy(&(*spread)->work[k]));
  PetscCall(PetscFree2((*spread)->diagonal, (*spread)->rows));
  PetscCall(PetscFree(*spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Unpack(const PetscReal *x, PetscReal diagonalShare, SpecDense *matrix)
{
  for (PetscInt j = 0; j < matrix->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(matrix, j);
    PetscReal *column = matrix->values + stretch.entry;
#pragma omp simd
    for (PetscInt i = 0; i < stretch.length; i++) column[i] = PETSC_SQRT2 / 2 * x[i];
    if (stretch.onDiagonal) column[0] = diagonalShare * x[0];
    x += stretch.length;
  }
}

void SpecSpreadUnpack(const PetscReal *x, SpecDense *matrix)
{
  Unpack(x, 1, matrix);
}

void SpecSpreadPack(const SpecDense *matrix, PetscReal *x)
{
  for (PetscInt j = 0; j < matrix->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(matrix, j);
    const PetscReal *column = matrix->values + stretch.entry;
#pragma omp simd
    for (PetscInt i = 0; i < stretch.length; i++) x[i] = PETSC_SQRT2 * column[i];
    if (stretch.onDiagonal) x[0] = column[0];
    x += stretch.length;
  }
}

void SpecSpreadAddDiagonal(const SpecSpreadScaling *spread, PetscReal multiple, const PetscReal *diagonal, PetscReal *x)
{
  for (PetscInt j = 0; j < spread->side->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(spread->side, j);
    if (stretch.onDiagonal) x[0] += diagonal ? multiple * diagonal[stretch.column] : multiple;
    x += stretch.length;
  }
}

/* With X = L L' and L' S L = V lambda^2 V', G = L V lambda^-1/2. */
PetscErrorCode SpecSpreadUpdate(SpecSpreadScaling *spread, const PetscReal *x, const PetscReal *s, PetscBool *inside)
{
  SpecDense *factor = spread->work[0], *middle = spread->work[1], *side = spread->side;

  PetscFunctionBegin;
  SpecSpreadUnpack(x, factor);
  PetscCall(SpecDenseCholesky(factor, inside));
  if (!*inside) PetscFunctionReturn(PETSC_SUCCESS);
  SpecSpreadUnpack(s, middle);
  PetscCall(SpecDenseCongruence(factor, middle));
  PetscCall(SpecDenseEigen(middle, spread->diagonal, side));
  *inside = (PetscBool)(spread->diagonal[0] > 0);
  if (!*inside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecDenseTriangularMultiply('L', factor, side));
  for (PetscInt k = 0; k < side->rows; k++) spread->diagonal[k] = sqrt(spread->diagonal[k]);
  for (PetscInt j = 0; j < side->localColumns; j++)
    SpecScale((size_t)side->localRows, 1 / sqrt(spread->diagonal[SpecDenseGlobalColumn(side, j)]),
              side->values + (size_t)j * (size_t)side->localRows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With V = L + L' for a triangle L, G V G' = (G L) G' + G (G L)'. */
PetscErrorCode SpecSpreadApply(SpecSpreadScaling *spread, SpecScalingMap map, const PetscReal *v, PetscReal *image)
{
  SpecDense *triangle = spread->work[0], *half = spread->work[1];

  PetscFunctionBegin;
  Unpack(v, 0.5, triangle);
  PetscCall(SpecDenseCopy(spread->side, half));
  PetscCall(SpecDenseTriangularMultiply(map == SPEC_UNSCALE_PRIMAL ? 'R' : 'L', triangle, half));
  PetscCall(SpecDenseSymmetricProduct(map == SPEC_UNSCALE_PRIMAL ? 'N' : 'T', half, spread->side, triangle));
  SpecSpreadPack(triangle, image);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpreadMultiply(SpecSpreadScaling *spread, const PetscReal *x, const PetscReal *y, PetscReal *result)
{
  SpecDense *left = spread->work[0], *right = spread->work[1], *product;

  PetscFunctionBegin;
  PetscCall(SpecDenseCreateBeside(left, left->rows, left->rows, &product));
  SpecSpreadUnpack(x, left);
  SpecSpreadUnpack(y, right);
  PetscCall(SpecDenseMirrorLower(left));
  PetscCall(SpecDenseMirrorLower(right));
  PetscCall(SpecDenseMultiply("NN", 0.5, left, right, 0, product));
  PetscCall(SpecDenseTranspose(product, left));
  SpecAxpy(SpecDenseLocalSize(left), 1, product->values, left->values);
  SpecSpreadPack(left, result);
  PetscCall(SpecDenseDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpecSpreadDivide(const SpecSpreadScaling *spread, PetscReal *v)
{
  for (PetscInt j = 0; j < spread->side->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(spread->side, j);
    const PetscReal own = spread->diagonal[stretch.column];
#pragma omp simd
    for (PetscInt i = 0; i < stretch.length; i++) v[i] *= 2 / (own + spread->diagonal[spread->rows[stretch.first + i]]);
    v += stretch.length;
  }
}

/* image = lambda^-1/2 D lambda^-1/2 v, for whole vectors. `work` has room for twice the local rows. */
static PetscErrorCode MultiplyRelative(const SpecSpreadScaling *spread, const PetscReal *direction, const PetscReal *v,
                                       PetscReal *image, PetscReal *work)
{
  const SpecDense *layout = spread->side;
  PetscReal *in = work, *out = work + layout->localRows;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(image, layout->rows));
  for (PetscInt i = 0; i < layout->localRows; i++) {
    in[i] = v[spread->rows[i]] / sqrt(spread->diagonal[spread->rows[i]]);
    out[i] = 0;
  }
  for (PetscInt j = 0; j < layout->localColumns; j++) {
    const SpecStretch stretch = SpecSpreadStretch(spread->side, j);
    const PetscReal own = v[stretch.column] / sqrt(spread->diagonal[stretch.column]);
    PetscReal sum = stretch.onDiagonal ? (PETSC_SQRT2 - 2) * direction[0] * own : 0;
#pragma omp simd reduction(+ : sum)
    for (PetscInt i = 0; i < stretch.length; i++) {
      sum += direction[i] * in[stretch.first + i];
      out[stretch.first + i] += direction[i] * own;
    }
    image[stretch.column] = sum;
    direction += stretch.length;
  }
  for (PetscInt i = 0; i < layout->localRows; i++) image[spread->rows[i]] += out[i];
  PetscCall(SpecSum(layout->grid->comm, layout->rows, image));
  for (PetscInt k = 0; k < layout->rows; k++) image[k] /= sqrt(2 * spread->diagonal[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least Ritz value of a Lanczos run of `count` steps, and an estimate of its error. */
static PetscErrorCode LeastRitzValue(PetscInt count, const PetscReal *alpha, const PetscReal *beta, PetscReal *least,
                                     PetscReal *error)
{
  PetscReal matrix[MOST_LANCZOS_STEPS * MOST_LANCZOS_STEPS], values[MOST_LANCZOS_STEPS];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(matrix, count * count));
  for (PetscInt k = 0; k < count; k++) {
    matrix[k + k * count] = alpha[k];
    if (k + 1 < count) matrix[k + 1 + k * count] = beta[k];
  }
  PetscCall(SpecSymmetricEigen(count, matrix, values));
  const PetscReal residual = fabs(beta[count - 1] * matrix[count - 1]), gap = count > 1 ? values[1] - values[0] : 0;
  *least = values[0];
  *error = residual < gap ? residual * residual / gap : residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSpreadLimitStep(SpecSpreadScaling *spread, const PetscReal *direction, PetscReal *step)
{
  const size_t n = (size_t)spread->side->rows;
  const PetscInt most = PetscMin(spread->side->rows, MOST_LANCZOS_STEPS);
  PetscReal alpha[MOST_LANCZOS_STEPS], beta[MOST_LANCZOS_STEPS], least = 0, error = 0, *basis, *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * (size_t)(most + 1), &basis, 2 * spread->side->localRows, &work));
  for (size_t i = 0; i < n; i++) basis[i] = SpecUniform(1, i, 0) - 0.5;
  PetscReal length = sqrt(SpecDot(n, basis, basis));
  for (PetscInt k = 0; k < most; k++) {
    PetscReal *v = basis + (size_t)k * n, *next = v + n;
    SpecScale(n, 1 / length, v);
    PetscCall(MultiplyRelative(spread, direction, v, next, work));
    alpha[k] = SpecDot(n, v, next);
    for (const PetscReal *old = basis; old < next; old += n) SpecAxpy(n, -SpecDot(n, old, next), old, next);
    beta[k] = length = sqrt(SpecDot(n, next, next));
    if (!isfinite(length)) break;
    const PetscBool exhausted = (PetscBool)(k + 1 == most || length <= 1e-7 * (fabs(alpha[k]) + (k ? beta[k - 1] : 0)));
    if (!exhausted && (k < 11 || k % 4 != 3)) continue;
    PetscCall(LeastRitzValue(k + 1, alpha, beta, &least, &error));
    if (exhausted || error <= 1e-3 * fabs(least) || (least - 10 * error) * *step > -1) break;
  }
  if ((least - error) * *step < -1) *step = -1 / (least - error);
  PetscCall(PetscFree2(basis, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
