#include "base/random.h"
#include "conic/interior/schur.h"
#include "linalg/local.h"
#include "support/test.h"

enum { ORDER = 70, SQUARE = ORDER * ORDER, KINDS = 7 };

/* Dense, dense of rank one, nearly so, an arrow, diagonal, short of rank one, and one entry. */
static PetscReal Entry(PetscInt kind, PetscInt i, PetscInt j)
{
  const PetscReal noise = SpecNormal(1, (uint64_t)PetscMax(i, j), (uint64_t)PetscMin(i, j));
  const PetscReal outer = -SpecNormal(2, (uint64_t)i, 0) * SpecNormal(2, (uint64_t)j, 0);
  const PetscReal values[KINDS] = {noise,
                                   outer,
                                   outer + 1e-6 * noise,
                                   i == 9 || j == 9 ? noise : 0,
                                   i == j ? noise : 0,
                                   i % 30 == 2 && j % 30 == 2 ? outer : 0,
                                   i + j == 1};
  return values[kind];
}

SPEC_TEST(SchurColumnsMatchDenseProducts)
{
  PetscReal *a, *w, *half, *image, *work, column[KINDS];
  PetscInt count = 0;
  SpecSchurDatum *data;
  SpecSchurBlock block;

  PetscCall(PetscMalloc5(KINDS * SQUARE, &a, SQUARE, &w, SQUARE, &half, SQUARE, &image, KINDS * SQUARE, &data));
  for (PetscInt k = 0; k < KINDS * SQUARE; k++) {
    const PetscInt i = k % ORDER, j = k / ORDER % ORDER;
    a[k] = Entry(k / SQUARE, i, j);
    if (i >= j && a[k] != 0) data[count++] = (SpecSchurDatum){k / SQUARE, {i, j, i == j ? a[k] : 2 * a[k]}};
    w[k % SQUARE] = SpecNormal(3, (uint64_t)(i + j), (uint64_t)(i * j));
  }
  PetscCall(SpecSchurBlockCreate(ORDER, count, data, &block));
  EXPECT(block.constraints[1].weight < 0 && block.constraints[2].weight == 0 && block.constraints[3].columns == 1);
  PetscCall(PetscMalloc1(SpecSchurWorkSize(&block), &work));
  for (PetscInt j = 0; j < KINDS; j++) {
    PetscCall(SpecGemm("NN", ORDER, ORDER, ORDER, 1, w, ORDER, a + j * SQUARE, ORDER, 0, half, ORDER));
    PetscCall(SpecGemm("NN", ORDER, ORDER, ORDER, 1, half, ORDER, w, ORDER, 0, image, ORDER));
    PetscCall(SpecSchurColumn(&block, w, block.constraints + j, KINDS - j, block.constraints + j, column, work));
    for (PetscInt i = j; i < KINDS; i++) EXPECT_NEAR(column[i - j], SpecDot(SQUARE, a + i * SQUARE, image), 1e-9);
  }
  PetscCall(PetscFree(work));
  PetscCall(SpecSchurBlockDestroy(&block));
  return PetscFree5(a, w, half, image, data);
}
