/* SpecConic inside a PETSc program, with its own Q.

   A noisy estimate G of the correlations along a line of sensors is smoothed and made valid at once:

     minimise 1/2 <D, D + smoothing (L D + D L)>  over D = X - G,  with X positive semidefinite and of unit diagonal,

   where L is the second difference. The operator is never formed: it is two sparse products. */
#include <specopt.h>

typedef struct {
  Mat differences; /* smoothing times L */
} Smoother;

static PetscErrorCode ApplySmoother(Mat matrix, Mat image, void *context)
{
  const Smoother *smoother = (const Smoother *)context;
  Mat product, transposed;

  PetscFunctionBeginUser;
  PetscCall(MatMatMult(smoother->differences, matrix, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(MatTranspose(product, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatCopy(matrix, image, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(image, 1, product, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(image, 1, transposed, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&product));
  PetscCall(MatDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateData(MPI_Comm comm, PetscInt order, PetscReal smoothing, Mat *estimate, Mat *differences)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, order, order, NULL, estimate));
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, order, order, 3, NULL, 2, NULL, differences));
  PetscCall(MatGetOwnershipRange(*estimate, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < order; j++) {
      const PetscReal signal = PetscCosReal(3.0 * (PetscReal)(i - j) / (PetscReal)order);
      const PetscReal noise = i == j ? 0 : 0.2 * PetscSinReal((PetscReal)((i + 1) * (j + 1)));
      PetscCall(MatSetValue(*estimate, i, j, signal + noise, INSERT_VALUES));
      if (PetscAbsInt(i - j) <= 1)
        PetscCall(MatSetValue(*differences, i, j, smoothing * (i == j ? 2 : -1), INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(*estimate, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*estimate, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(*differences, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*differences, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt order = 40, block, first, end;
  PetscReal smoothing = 0.5, trace;
  Mat estimate, answer;
  Smoother smoother;
  SpecResult result;
  SpecConic conic;

  PetscCall(PetscInitialize(&argc, &argv, NULL, "Smooths a correlation matrix: -order N -smoothing S\n"));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &order, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-smoothing", &smoothing, NULL));
  PetscCall(CreateData(PETSC_COMM_WORLD, order, smoothing, &estimate, &smoother.differences));

  PetscCall(SpecConicCreate(PETSC_COMM_WORLD, &conic));
  PetscCall(SpecConicAddBlock(conic, SPEC_CONE_PSD, order, &block));
  PetscCall(SpecConicSetTarget(conic, block, estimate));
  PetscCall(SpecConicSetQuadraticOperator(conic, block, ApplySmoother, &smoother));
  PetscCall(SpecConicAddConstraints(conic, order, NULL));
  PetscCall(MatGetOwnershipRange(estimate, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(SpecConicAddEntry(conic, i, block, i, i, 1));
    PetscCall(SpecConicSetConstraintRange(conic, i, 1, 1));
  }
  PetscCall(SpecConicSetFromOptions(conic));
  PetscCall(SpecConicSolve(conic));

  PetscCall(SpecConicView(conic, NULL));
  PetscCall(SpecConicGetResult(conic, &result));
  PetscCall(SpecConicGetMatrix(conic, block, &answer));
  PetscCall(MatGetTrace(answer, &trace));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "trace %.6f\nobjective %.10g\n", trace, result.measures.objective));

  PetscCall(MatDestroy(&answer));
  PetscCall(SpecConicDestroy(&conic));
  PetscCall(MatDestroy(&estimate));
  PetscCall(MatDestroy(&smoother.differences));
  PetscCall(PetscFinalize());
  return result.status == SPEC_OPTIMAL ? 0 : 4;
}
