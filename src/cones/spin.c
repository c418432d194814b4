/* Both second-order cones. With the unit vector a along the identity e = sqrt(2) a, an element is its height <a, x>
   times a plus a part across the axis, and its eigenvalues are (height -+ |across|) / sqrt(2). Only a differs between
   the plain cone and the rotated one.

   A frame is the unit vector across the axis. A scaling is T = stretch B, where the hyperbolic rotation B takes a to
   the vector w of determinant 1; it is stored as w, the stretch, and the determinant of lambda. */
#include "cones/algebra.h"

#define HALF_SQRT2 (PETSC_SQRT2 / 2)

static PetscReal Height(SpecCone cone, const PetscReal *x)
{
  return cone.type == SPEC_CONE_ROTATED ? HALF_SQRT2 * (x[0] + x[1]) : x[0];
}

static void AddAxis(SpecCone cone, PetscReal height, PetscReal *x)
{
  if (cone.type == SPEC_CONE_ROTATED) x[1] += HALF_SQRT2 * height;
  x[0] += cone.type == SPEC_CONE_ROTATED ? HALF_SQRT2 * height : height;
}

/* The first coordinate across the axis; the others start at index 2. */
static PetscReal Tilt(SpecCone cone, const PetscReal *x)
{
  return cone.type == SPEC_CONE_ROTATED ? HALF_SQRT2 * (x[0] - x[1]) : x[1];
}

static PetscReal DotAcross(SpecCone cone, const PetscReal *x, const PetscReal *y)
{
  return Tilt(cone, x) * Tilt(cone, y) + SpecDot((size_t)cone.order - 2, x + 2, y + 2);
}

/* result = height a + the parts of alpha x + beta y across the axis. It may be x or y. */
static void Combine(SpecCone cone, PetscReal height, PetscReal alpha, const PetscReal *x, PetscReal beta,
                    const PetscReal *y, PetscReal *result)
{
  const PetscReal tilt = alpha * Tilt(cone, x) + beta * Tilt(cone, y);

  for (PetscInt k = 2; k < cone.order; k++) result[k] = alpha * x[k] + beta * y[k];
  result[0] = cone.type == SPEC_CONE_ROTATED ? HALF_SQRT2 * tilt : 0;
  result[1] = cone.type == SPEC_CONE_ROTATED ? -HALF_SQRT2 * tilt : tilt;
  AddAxis(cone, height, result);
}

/* height^2 - |across|^2, with no more cancellation than the data forces. */
static PetscReal Determinant(SpecCone cone, const PetscReal *x)
{
  const PetscReal leading = cone.type == SPEC_CONE_ROTATED ? 2 * x[0] * x[1] : (x[0] - x[1]) * (x[0] + x[1]);
  return leading - SpecDot((size_t)cone.order - 2, x + 2, x + 2);
}

static SpecAlgebraSizes Sizes(SpecCone cone)
{
  const size_t order = (size_t)cone.order;
  return (SpecAlgebraSizes){.rank = 2, .frame = order, .scaling = order + 2, .work = 2 * order};
}

static void Identity(SpecCone cone, PetscReal *identity)
{
  if (cone.type == SPEC_CONE_ROTATED) identity[0] = identity[1] = 1;
  else identity[0] = PETSC_SQRT2;
}

static PetscErrorCode Product(SpecCone cone, const PetscReal *x, const PetscReal *y, PetscReal *product,
                              PetscReal *work PETSC_UNUSED)
{
  Combine(cone, HALF_SQRT2 * SpecDot((size_t)cone.order, x, y), HALF_SQRT2 * Height(cone, y), x,
          HALF_SQRT2 * Height(cone, x), y, product);
  return PETSC_SUCCESS;
}

/* Returns the length of the part across the axis. */
static PetscReal UnitAcross(SpecCone cone, const PetscReal *x, PetscReal *unit)
{
  const PetscReal length = sqrt(DotAcross(cone, x, x));

  Combine(cone, 0, length > 0 ? 1 / length : 0, x, 0, x, unit);
  if (length == 0) {
    unit[1] = cone.type == SPEC_CONE_ROTATED ? -HALF_SQRT2 : 1;
    unit[0] = cone.type == SPEC_CONE_ROTATED ? HALF_SQRT2 : 0;
  }
  return length;
}

static PetscErrorCode Decompose(SpecCone cone, const PetscReal *x, PetscReal *eigenvalues, PetscReal *frame,
                                PetscReal *work PETSC_UNUSED)
{
  const PetscReal height = Height(cone, x), length = UnitAcross(cone, x, frame);

  eigenvalues[0] = HALF_SQRT2 * (height - length);
  eigenvalues[1] = HALF_SQRT2 * (height + length);
  return PETSC_SUCCESS;
}

static PetscErrorCode Compose(SpecCone cone, const PetscReal *frame, const PetscReal *eigenvalues, PetscReal *x,
                              PetscReal *work PETSC_UNUSED)
{
  Combine(cone, HALF_SQRT2 * (eigenvalues[0] + eigenvalues[1]), HALF_SQRT2 * (eigenvalues[1] - eigenvalues[0]), frame,
          0, frame, x);
  return PETSC_SUCCESS;
}

static PetscErrorCode LeastEigenvalue(SpecCone cone, const PetscReal *x, PetscReal *least, PetscReal *work PETSC_UNUSED)
{
  *least = HALF_SQRT2 * (Height(cone, x) - sqrt(DotAcross(cone, x, x)));
  return PETSC_SUCCESS;
}

static SpecCone Face(SpecCone cone PETSC_UNUSED, PetscInt count)
{
  return (SpecCone){SPEC_CONE_NONNEGATIVE, count};
}

static PetscErrorCode EmbedFace(SpecCone cone, const PetscReal *frame, PetscInt count PETSC_UNUSED,
                                PetscReal *embedding, PetscReal *work)
{
  return Compose(cone, frame, (const PetscReal[]){0, 1}, embedding, work);
}

/* image = factor B v for the rotation B that takes a to w, or with its inverse if `sense` is -1. */
static void Rotate(SpecCone cone, const PetscReal *w, PetscReal sense, PetscReal factor, const PetscReal *v,
                   PetscReal *image)
{
  const PetscReal top = Height(cone, w), height = Height(cone, v), along = DotAcross(cone, w, v);

  Combine(cone, factor * (top * height + sense * along), factor, v, factor * (sense * height + along / (1 + top)), w,
          image);
}

static PetscErrorCode Scale(SpecScaling *scaling, const PetscReal *x, const PetscReal *s, PetscBool *inside)
{
  const SpecCone cone = scaling->cone;
  const PetscReal sizeX = sqrt(Determinant(cone, x)), sizeS = sqrt(Determinant(cone, s));
  const PetscReal heightX = Height(cone, x) / sizeX, heightS = Height(cone, s) / sizeS, size = sqrt(sizeX * sizeS);
  const PetscReal gamma = sqrt((1 + SpecDot((size_t)cone.order, x, s) / (sizeX * sizeS)) / 2);
  const PetscReal spread = size / (heightX + heightS + 2 * gamma);

  *inside = (PetscBool)(sizeX > 0 && sizeS > 0 && heightX > 0 && heightS > 0 && gamma > 0);
  Combine(cone, (heightX + heightS) / (2 * gamma), 1 / (2 * gamma * sizeX), x, -1 / (2 * gamma * sizeS), s,
          scaling->data);
  Combine(cone, gamma * size, spread * (gamma + heightS) / sizeX, x, spread * (gamma + heightX) / sizeS, s,
          scaling->lambda);
  scaling->data[cone.order] = sqrt(sizeX / sizeS);
  scaling->data[cone.order + 1] = sizeX * sizeS;
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(const SpecScaling *scaling, SpecScalingMap map, const PetscReal *v, PetscReal *image)
{
  const PetscReal stretch = scaling->data[scaling->cone.order];

  if (SpecScalingMapInverts(map)) Rotate(scaling->cone, scaling->data, -1, 1 / stretch, v, image);
  else Rotate(scaling->cone, scaling->data, 1, stretch, v, image);
  return PETSC_SUCCESS;
}

static PetscErrorCode Divide(const SpecScaling *scaling, PetscReal *v)
{
  const SpecCone cone = scaling->cone;
  const PetscReal *lambda = scaling->lambda, top = Height(cone, lambda);
  const PetscReal height =
      PETSC_SQRT2 * (top * Height(cone, v) - DotAcross(cone, lambda, v)) / scaling->data[cone.order + 1];

  Combine(cone, height, PETSC_SQRT2 / top, v, -height / top, lambda, v);
  return PETSC_SUCCESS;
}

static PetscErrorCode LimitStep(const SpecScaling *scaling, const PetscReal *direction, PetscReal *step)
{
  const SpecCone cone = scaling->cone;
  const PetscReal size = sqrt(scaling->data[cone.order + 1]);
  PetscReal *relative = scaling->work, least;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < cone.order; k++) relative[k] = scaling->lambda[k] / size;
  Rotate(cone, relative, -1, PETSC_SQRT2 / size, direction, relative);
  PetscCall(LeastEigenvalue(cone, relative, &least, NULL));
  SpecLimitStepByEigenvalue(least, step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpecScalingLowRank(const SpecScaling *scaling, PetscReal *weight, PetscReal *up, PetscReal *down)
{
  const SpecCone cone = scaling->cone;
  const PetscReal length = UnitAcross(cone, scaling->data, down), larger = Height(cone, scaling->data) + length;
  /* B has the eigenvalues `larger` and its inverse on the two idempotents of w, and larger - 1 / larger = 2 length. */
  const PetscReal rise = sqrt(length * larger), fall = sqrt(length / larger);

  *weight = 1 / PetscSqr(scaling->data[cone.order]);
  Combine(cone, rise, -rise, down, 0, down, up);
  Combine(cone, fall, fall, down, 0, down, down);
}

static PetscErrorCode AddHessian(const SpecScaling *scaling, PetscReal *matrix, size_t leading)
{
  const size_t order = (size_t)scaling->cone.order;
  PetscReal *up = scaling->work, *down = up + order, weight;

  SpecScalingLowRank(scaling, &weight, up, down);
  for (size_t j = 0; j < order; j++) {
    PetscReal *column = matrix + j * leading;
    column[j] += weight;
    for (size_t i = j; i < order; i++) column[i] += weight * (up[i] * up[j] - down[i] * down[j]);
  }
  return PETSC_SUCCESS;
}

const SpecAlgebra SpecSpinAlgebra = {Sizes,     Identity, Product, Decompose, Compose,   LeastEigenvalue, Face,
                                     EmbedFace, Scale,    Apply,   Divide,    LimitStep, AddHessian};
