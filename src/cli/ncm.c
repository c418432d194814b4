#include "cli/ncm.h"
#include "base/fault.h"
#include "models/correlation.h"

const SpecOption specNcmProblemOptions[] = {
    {"-hadamard", SPEC_OPTION_INPUT, "W", "minimise 1/2 sum W_ij D_ij^2, where D is the change"},
    {"-congruence", SPEC_OPTION_INPUT, "H", "minimise 1/2 <D, H D H>"},
    {0},
};

PetscErrorCode SpecNcmDescribe(SpecRun *run, SpecConic conic, SpecMatrixFile *input)
{
  const char *hadamard = SpecRunOption(run, "-hadamard"), *congruence = SpecRunOption(run, "-congruence");
  SpecMatrixFile weights = {0};

  PetscFunctionBegin;
  SpecRefuseUnless(!hadamard || !congruence, run->comm, "give -hadamard or -congruence, not both");
  PetscCall(SpecMatrixRead(run->comm, run->operands[0], (SpecMatrixRequest){0}, input));
  if (hadamard || congruence)
    PetscCall(
        SpecMatrixRead(run->comm, hadamard ? hadamard : congruence, (SpecMatrixRequest){.like = input}, &weights));
  const SpecCorrelation model = {input->values, hadamard ? weights.values : NULL, congruence ? weights.values : NULL};
  PetscCall(SpecCorrelationDescribe(&model, conic));
  PetscCall(SpecMatrixFileClear(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNearest(SpecRun *run)
{
  const char *output = SpecRunOption(run, "-o");
  SpecMatrixFile input;
  SpecConic conic;
  Mat answer = NULL;

  PetscFunctionBegin;
  PetscCall(SpecRunCreateConic(run, &conic));
  PetscCall(SpecNcmDescribe(run, conic, &input));
  run->labels = &input;
  PetscCall(SpecRunSolve(run, conic));
  run->labels = NULL;
  if (output) PetscCall(SpecCorrelationGetAnswer(conic, &answer));
  if (output) PetscCall(SpecMatrixWrite(output, answer, &input));
  PetscCall(MatDestroy(&answer));
  PetscCall(SpecConicDestroy(&conic));
  PetscCall(SpecMatrixFileClear(&input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SpecOption options[] = {
    {"-o", SPEC_OPTION_MATRIX_OUTPUT, "FILE", "write the answer, in the format of the extension"},
    {0},
};

const SpecCommand specNcmCommand = {
    .name = "ncm",
    .operands = "MATRIX",
    .summary = "Find the nearest correlation matrix to one in CSV, TSV, Matrix Market, .npy or PETSc binary.",
    .leastOperands = 1,
    .mostOperands = 1,
    .options = options,
    .moreOptions = specNcmProblemOptions,
    .solves = PETSC_TRUE,
    .run = FindNearest,
};
