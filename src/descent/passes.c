#include "descent/passes.h"
#include "sets/setimpl.h"

/* Each loop is written once. Inlined with constant flags, it becomes one vectorised loop for each case. */
#define SPECIALISED static inline __attribute__((always_inline))

/* The arrays that a pass reads; those that the search lacks are NULL. */
enum { LOWER, UPPER, SCALING, ORIGIN, OLD_GRADIENT, POINT, GRADIENT, INPUTS };
typedef struct {
  Vec vectors[INPUTS];
  const PetscReal *arrays[INPUTS];
  PetscInt count;
} Inputs;

static PetscErrorCode Open(const SpecSearch *search, Inputs *in)
{
  PetscFunctionBegin;
  in->vectors[LOWER] = search->lower;
  in->vectors[UPPER] = search->upper;
  in->vectors[SCALING] = search->scaling;
  PetscCall(VecGetLocalSize(search->previous, &in->count));
  for (int k = 0; k < INPUTS; k++)
    if (in->vectors[k]) PetscCall(VecGetArrayRead(in->vectors[k], &in->arrays[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Inputs *in, int flopsAnEntry)
{
  PetscFunctionBegin;
  for (int k = 0; k < INPUTS; k++)
    if (in->vectors[k]) PetscCall(VecRestoreArrayRead(in->vectors[k], &in->arrays[k]));
  PetscCall(PetscLogFlops((PetscLogDouble)flopsAnEntry * in->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SPECIALISED void DescendLoop(const Inputs *in, int boxed, int scaled, int saving, const PetscReal *from, PetscReal step,
                             PetscReal *to, PetscReal *saved)
{
  const PetscReal *lower = in->arrays[LOWER], *upper = in->arrays[UPPER], *h = in->arrays[SCALING];
  const PetscReal *g = in->arrays[GRADIENT];
  const PetscInt count = in->count;

#pragma omp simd
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal old = from[k], moved = old - step * (scaled ? g[k] / h[k] : g[k]);
    to[k] = boxed ? SpecClamp(moved, lower[k], upper[k]) : moved;
    if (saving) saved[k] = old;
  }
}

SPECIALISED void Descend(const Inputs *in, int saving, const PetscReal *from, PetscReal step, PetscReal *to,
                         PetscReal *saved)
{
  if (in->arrays[LOWER] && in->arrays[SCALING]) DescendLoop(in, 1, 1, saving, from, step, to, saved);
  else if (in->arrays[LOWER]) DescendLoop(in, 1, 0, saving, from, step, to, saved);
  else if (in->arrays[SCALING]) DescendLoop(in, 0, 1, saving, from, step, to, saved);
  else DescendLoop(in, 0, 0, saving, from, step, to, saved);
}

PetscErrorCode SpecPassDescend(const SpecSearch *search, Vec from, Vec gradient, PetscReal step, Vec to)
{
  Inputs in = {.vectors = {[POINT] = from, [GRADIENT] = gradient}};
  PetscReal *result;

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  PetscCall(VecGetArrayWrite(to, &result));
  Descend(&in, 0, in.arrays[POINT], step, result, NULL);
  PetscCall(VecRestoreArrayWrite(to, &result));
  PetscCall(Close(&in, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPassLeave(const SpecSearch *search, Vec point, Vec gradient, PetscReal step)
{
  Inputs in = {.vectors = {[GRADIENT] = gradient}};
  PetscReal *x, *saved;

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  PetscCall(VecGetArray(point, &x));
  PetscCall(VecGetArrayWrite(search->previous, &saved));
  Descend(&in, 1, x, step, x, saved);
  PetscCall(VecRestoreArrayWrite(search->previous, &saved));
  PetscCall(VecRestoreArray(point, &x));
  PetscCall(Close(&in, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPassRetreat(const SpecSearch *search, Vec point, PetscReal factor)
{
  Inputs in = {.vectors = {[ORIGIN] = search->previous}};
  PetscReal *x;

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  PetscCall(VecGetArray(point, &x));
  const PetscReal *origin = in.arrays[ORIGIN];
  const PetscInt count = in.count;
  /* In this form, rounding can't take an entry outside the interval between its two ends. */
#pragma omp simd
  for (PetscInt k = 0; k < count; k++) x[k] = origin[k] + factor * (x[k] - origin[k]);
  PetscCall(VecRestoreArray(point, &x));
  PetscCall(Close(&in, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SPECIALISED SpecStepSums SumsLoop(const Inputs *in, int boxed, int scaled)
{
  const PetscReal *lower = in->arrays[LOWER], *upper = in->arrays[UPPER], *h = in->arrays[SCALING];
  const PetscReal *origin = in->arrays[ORIGIN], *old = in->arrays[OLD_GRADIENT];
  const PetscReal *x = in->arrays[POINT], *g = in->arrays[GRADIENT];
  const PetscInt count = in->count;
  PetscReal slope = 0, ss = 0, sy = 0, yy = 0, squares = 0, largest = 0;

#pragma omp simd reduction(+ : slope, ss, sy, yy, squares) reduction(max : largest)
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal s = x[k] - origin[k], y = g[k] - old[k], moving = boxed && s == 0 ? 0 : y;
    const PetscReal below = boxed ? lower[k] : 0, above = boxed ? upper[k] : 0, wall = g[k] > 0 ? below : above;
    const PetscReal size = fabs(g[k]), unblocked = boxed && x[k] == wall ? 0 : size;
    slope += s * old[k];
    ss += scaled ? s * s * h[k] : s * s;
    sy += s * y;
    yy += scaled ? moving * y / h[k] : moving * y;
    squares += unblocked * size;
    largest = largest > unblocked ? largest : unblocked;
  }
  return (SpecStepSums){slope, ss, sy, yy, squares, largest};
}

PetscErrorCode SpecPassSums(const SpecSearch *search, Vec point, Vec gradient, SpecStepSums *sums)
{
  Inputs in = {.vectors = {[ORIGIN] = search->previous, search->previousGradient, point, gradient}};

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  if (search->lower) *sums = search->scaling ? SumsLoop(&in, 1, 1) : SumsLoop(&in, 1, 0);
  else *sums = search->scaling ? SumsLoop(&in, 0, 1) : SumsLoop(&in, 0, 0);
  PetscCall(Close(&in, 12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPassSlope(const SpecSearch *search, Vec point, SpecStepSums *sums)
{
  Inputs in = {.vectors = {[ORIGIN] = search->previous, search->previousGradient, point}};
  PetscReal slope = 0;

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  const PetscReal *origin = in.arrays[ORIGIN], *old = in.arrays[OLD_GRADIENT], *x = in.arrays[POINT];
  const PetscInt count = in.count;
#pragma omp simd reduction(+ : slope)
  for (PetscInt k = 0; k < count; k++) slope += (x[k] - origin[k]) * old[k];
  *sums = (SpecStepSums){.slope = slope};
  PetscCall(Close(&in, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecPassDistance(const SpecSearch *search, Vec point, Vec target, PetscBool scaled, SpecStepSums *sums)
{
  Inputs in = {.vectors = {[ORIGIN] = point, [POINT] = target}};

  PetscFunctionBegin;
  PetscCall(Open(search, &in));
  const PetscReal *h = scaled ? in.arrays[SCALING] : NULL;
  PetscReal ss = 0, squares = 0, largest = 0;
  for (PetscInt k = 0; k < in.count; k++) {
    const PetscReal size = fabs(in.arrays[POINT][k] - in.arrays[ORIGIN][k]) * (h ? h[k] : 1);
    ss += in.arrays[ORIGIN][k] * in.arrays[ORIGIN][k];
    squares += size * size;
    largest = PetscMax(largest, size);
  }
  *sums = (SpecStepSums){.ss = ss, .squares = squares, .largest = largest};
  PetscCall(Close(&in, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}
