/* Quantum state tomography: the density matrix that best explains measured expectations.

   A state of q qubits is a complex Hermitian positive semidefinite matrix of order 2^q and trace 1. Averaging noisy
   measurements gives a Hermitian estimate G with negative eigenvalues. The nearest valid state minimises
   1/2 |X - G|^2 = 1/2 <X, X> - <G, X> + constant. Here G is the GHZ state with a phase, plus noise. */
#include <specopt.h>

/* One part, real or imaginary, of an entry on or below the diagonal. */
static PetscReal State(PetscInt order, PetscInt row, PetscInt column, PetscInt part)
{
  if (row == order - 1 && column == 0) return (part ? PetscSinReal(1.0) : PetscCosReal(1.0)) / 2;
  return row == column && (row == 0 || row == order - 1) ? 0.5 : 0;
}

static PetscErrorCode Describe(SpecConic conic, PetscInt order, PetscReal noise)
{
  PetscInt coordinate = 0;
  PetscMPIInt rank, ranks;
  PetscReal constant = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(SpecConicAddBlock(conic, SPEC_CONE_PSD_COMPLEX, order, NULL));
  PetscCall(SpecConicAddConstraints(conic, 1, NULL));
  PetscCall(SpecConicSetConstraintRange(conic, 0, 1, 1));
  for (PetscInt column = 0; column < order; column++)
    for (PetscInt row = column; row < order; row++)
      for (PetscInt part = 0; part < (row == column ? 1 : 2); part++, coordinate++) {
        const PetscReal estimate =
            State(order, row, column, part) + noise * PetscSinReal(PetscSqr((PetscReal)coordinate + 1));
        constant += (row == column ? 0.5 : 1) * estimate * estimate;
        if (coordinate % ranks != rank) continue; /* any rank may give any entry */
        PetscCall(SpecConicAddEntryPart(conic, SPEC_OBJECTIVE, 0, row, column, part, -estimate));
        PetscCall(SpecConicAddQuadraticEntry(conic, 0, coordinate, 0, coordinate, 1));
        if (row == column) PetscCall(SpecConicAddEntry(conic, 0, 0, row, row, 1));
      }
  PetscCall(SpecConicSetConstant(conic, constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* <X, true state>. Coordinates off the diagonal are the entries' parts times sqrt(2). */
static PetscErrorCode Fidelity(SpecConic conic, PetscInt order, PetscReal *fidelity)
{
  PetscInt coordinate = 0, first, end;
  Vec answer, truth;

  PetscFunctionBeginUser;
  PetscCall(SpecConicGetVector(conic, 0, &answer));
  PetscCall(VecDuplicate(answer, &truth));
  PetscCall(VecGetOwnershipRange(truth, &first, &end));
  for (PetscInt column = 0; column < order; column++)
    for (PetscInt row = column; row < order; row++)
      for (PetscInt part = 0; part < (row == column ? 1 : 2); part++, coordinate++)
        if (coordinate >= first && coordinate < end)
          PetscCall(VecSetValue(truth, coordinate, State(order, row, column, part) * (row == column ? 1 : PETSC_SQRT2),
                                INSERT_VALUES));
  PetscCall(VecAssemblyBegin(truth));
  PetscCall(VecAssemblyEnd(truth));
  PetscCall(VecDot(answer, truth, fidelity));
  PetscCall(VecDestroy(&answer));
  PetscCall(VecDestroy(&truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal noise = 0.02, fidelity;
  PetscInt qubits = 3;
  SpecResult result;
  SpecConic conic;

  PetscCall(PetscInitialize(&argc, &argv, NULL, "Finds the nearest density matrix: -qubits Q -noise E\n"));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-qubits", &qubits, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-noise", &noise, NULL));
  PetscCheck(qubits >= 1 && qubits <= 8, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-qubits must be from 1 to 8");

  PetscCall(SpecConicCreate(PETSC_COMM_WORLD, &conic));
  PetscCall(Describe(conic, (PetscInt)1 << qubits, noise));
  PetscCall(SpecConicSetFromOptions(conic));
  PetscCall(SpecConicSolve(conic));
  PetscCall(SpecConicView(conic, NULL));
  PetscCall(SpecConicGetResult(conic, &result));
  PetscCall(Fidelity(conic, (PetscInt)1 << qubits, &fidelity));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "fidelity %.6f\nobjective %.10g\n", fidelity, result.measures.objective));
  PetscCall(SpecConicDestroy(&conic));
  PetscCall(PetscFinalize());
  return result.status == SPEC_OPTIMAL ? 0 : 4;
}
