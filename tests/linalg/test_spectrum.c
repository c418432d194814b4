#include "base/collective.h"
#include "linalg/oracle.h"
#include "linalg/symmetric.h"
#include "support/test.h"

/* The Laplacian of `copies` separate paths: 0 is an eigenvalue that many times. */
static PetscErrorCode MakePaths(MPI_Comm comm, PetscInt copies, PetscInt length, SpecSymmetric *laplacian)
{
  PetscInt first, rows, size = 0, *rowStart, *column;
  PetscReal *values;

  PetscCall(SpecSplit(comm, copies * length, &first, &rows));
  PetscCall(PetscCalloc1(rows + 1, &rowStart));
  PetscCall(PetscMalloc1(3 * rows, &column));
  PetscCall(PetscMalloc1(3 * rows, &values));
  for (PetscInt row = first; row < first + rows; row++) {
    const int before = row % length > 0, after = row % length < length - 1;
    for (int offset = -before; offset <= after; offset++) {
      column[size] = row + offset;
      values[size++] = offset ? -1 : before + after;
    }
    rowStart[row - first + 1] = size;
  }
  *laplacian = (SpecSymmetric){.values = values};
  return SpecPatternCreate(comm, copies * length, rowStart, column, &laplacian->pattern);
}

static PetscErrorCode FreePaths(SpecSymmetric *laplacian)
{
  PetscCall(PetscFree(laplacian->values));
  return SpecPatternDestroy(&laplacian->pattern);
}

static PetscErrorCode ExpectLeastSpectrum(MPI_Comm comm, PetscInt copies, PetscInt length)
{
  const SpecOracleRequest request = {
      .count = 8, .tolerance = 1e-9, .enough = -HUGE_VAL, .mostProducts = 20000, .deadline = HUGE_VAL};
  PetscReal values[8], residuals[8];
  SpecSymmetric laplacian;
  SpecOracle *oracle;
  SpecTall *vectors;

  PetscCall(MakePaths(comm, copies, length, &laplacian));
  PetscCall(SpecOracleCreate(comm, copies * length, NULL, &oracle));
  PetscCall(SpecOracleLeast(oracle, SpecSymmetricMultiply, &laplacian, &request, &vectors, values, residuals));
  EXPECT(residuals[0] <= 2e-9);
  for (PetscInt k = 0; k < PetscMin(vectors->columns, 4); k++) {
    const PetscInt mode = k / copies;
    EXPECT_NEAR(values[k], 2 - 2 * cos(mode * PETSC_PI / length), 1e-8);
  }
  PetscCall(SpecOracleLanczos(oracle, SpecSymmetricMultiply, &laplacian, 1e-7, HUGE_VAL, values, residuals));
  EXPECT_NEAR(values[0], 0, 1e-7);
  PetscCall(SpecTallDestroy(&vectors));
  PetscCall(SpecOracleDestroy(&oracle));
  return FreePaths(&laplacian);
}

SPEC_TEST(OracleFindsEveryCopyOfAnEigenvalue)
{
  PetscCall(ExpectLeastSpectrum(comm, 3, 100));
  return ExpectLeastSpectrum(comm, 1, 2);
}

SPEC_TEST(OracleSurvivesFewDistinctEigenvalues)
{
  PetscCall(ExpectLeastSpectrum(comm, 100, 2));
  return ExpectLeastSpectrum(comm, 60, 3);
}

SPEC_TEST(OracleTakesAnotherSolverFromTheOptions)
{
  PetscCall(PetscOptionsSetValue(NULL, "-spec_oracle_eps_type", "krylovschur"));
  PetscCall(ExpectLeastSpectrum(comm, 1, 150));
  PetscCall(PetscOptionsSetValue(NULL, "-spec_oracle_eps_type", "gd"));
  PetscCall(ExpectLeastSpectrum(comm, 1, 150));
  return PetscOptionsClearValue(NULL, "-spec_oracle_eps_type");
}

SPEC_TEST(CholeskyTellsTheSignOfTheLeastEigenvalue)
{
  for (PetscInt length = 2; length <= 2000; length *= 10) {
    PetscBool tried, definite;
    SpecSymmetric laplacian;

    PetscCall(MakePaths(comm, 1, length, &laplacian));
    PetscCall(SpecSymmetricTryCholesky(&laplacian, 1e-10, &tried, &definite));
    EXPECT(tried && definite);
    PetscCall(SpecSymmetricTryCholesky(&laplacian, -1e-10, &tried, &definite));
    EXPECT(tried && !definite);
    PetscCall(FreePaths(&laplacian));
  }
  return PETSC_SUCCESS;
}
