/* The orthant. A frame lists the coordinates in rising order, and a scaling is the diagonal of T. */
#include "cones/algebra.h"

static SpecAlgebraSizes Sizes(SpecCone cone)
{
  return (SpecAlgebraSizes){.rank = cone.order, .frame = (size_t)cone.order, .scaling = (size_t)cone.order};
}

static void Identity(SpecCone cone, PetscReal *identity)
{
  for (PetscInt k = 0; k < cone.order; k++) identity[k] = 1;
}

static PetscErrorCode Product(SpecCone cone, const PetscReal *x, const PetscReal *y, PetscReal *product,
                              PetscReal *work PETSC_UNUSED)
{
  for (PetscInt k = 0; k < cone.order; k++) product[k] = x[k] * y[k];
  return PETSC_SUCCESS;
}

static int ComparePairs(const void *left, const void *right)
{
  const PetscReal *a = left, *b = right;
  const int deciding = a[0] == b[0];
  return (a[deciding] > b[deciding]) - (a[deciding] < b[deciding]);
}

static PetscErrorCode Decompose(SpecCone cone, const PetscReal *x, PetscReal *eigenvalues, PetscReal *frame,
                                PetscReal *work)
{
  for (PetscInt k = 0; k < cone.order; k++) {
    work[2 * k] = x[k];
    work[2 * k + 1] = (PetscReal)k;
  }
  qsort(work, (size_t)cone.order, 2 * sizeof *work, ComparePairs);
  for (PetscInt k = 0; k < cone.order; k++) {
    eigenvalues[k] = work[2 * k];
    frame[k] = work[2 * k + 1];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Compose(SpecCone cone, const PetscReal *frame, const PetscReal *eigenvalues, PetscReal *x,
                              PetscReal *work PETSC_UNUSED)
{
  for (PetscInt k = 0; k < cone.order; k++) x[(PetscInt)frame[k]] = eigenvalues[k];
  return PETSC_SUCCESS;
}

static PetscErrorCode LeastEigenvalue(SpecCone cone, const PetscReal *x, PetscReal *least, PetscReal *work PETSC_UNUSED)
{
  *least = x[0];
  for (PetscInt k = 1; k < cone.order; k++)
    if (x[k] < *least || isnan(x[k])) *least = x[k];
  return PETSC_SUCCESS;
}

static SpecCone Face(SpecCone cone PETSC_UNUSED, PetscInt count)
{
  return (SpecCone){SPEC_CONE_NONNEGATIVE, count};
}

static PetscErrorCode EmbedFace(SpecCone cone, const PetscReal *frame, PetscInt count, PetscReal *embedding,
                                PetscReal *work PETSC_UNUSED)
{
  for (PetscInt k = 0; k < count; k++) embedding[(size_t)frame[cone.order - count + k] + (size_t)k * cone.order] = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Scale(SpecScaling *scaling, const PetscReal *x, const PetscReal *s, PetscBool *inside)
{
  *inside = PETSC_TRUE;
  for (PetscInt k = 0; k < scaling->cone.order; k++) {
    if (!(x[k] > 0 && s[k] > 0)) *inside = PETSC_FALSE;
    scaling->data[k] = sqrt(x[k] / s[k]);
    scaling->lambda[k] = scaling->data[k] * s[k];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(const SpecScaling *scaling, SpecScalingMap map, const PetscReal *v, PetscReal *image)
{
  if (SpecScalingMapInverts(map))
    for (PetscInt k = 0; k < scaling->cone.order; k++) image[k] = v[k] / scaling->data[k];
  else
    for (PetscInt k = 0; k < scaling->cone.order; k++) image[k] = v[k] * scaling->data[k];
  return PETSC_SUCCESS;
}

static PetscErrorCode Divide(const SpecScaling *scaling, PetscReal *v)
{
  for (PetscInt k = 0; k < scaling->cone.order; k++) v[k] /= scaling->lambda[k];
  return PETSC_SUCCESS;
}

static PetscErrorCode LimitStep(const SpecScaling *scaling, const PetscReal *direction, PetscReal *step)
{
  for (PetscInt k = 0; k < scaling->cone.order; k++)
    if (scaling->lambda[k] + *step * direction[k] < 0) *step = -scaling->lambda[k] / direction[k];
  return PETSC_SUCCESS;
}

static PetscErrorCode AddHessian(const SpecScaling *scaling, PetscReal *matrix, size_t leading)
{
  for (PetscInt k = 0; k < scaling->cone.order; k++) matrix[k + k * leading] += 1 / PetscSqr(scaling->data[k]);
  return PETSC_SUCCESS;
}

const SpecAlgebra SpecOrthantAlgebra = {Sizes,     Identity, Product, Decompose, Compose,   LeastEigenvalue, Face,
                                        EmbedFace, Scale,    Apply,   Divide,    LimitStep, AddHessian};
