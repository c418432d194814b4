/* The affine form as an SDPA file, which has only equations on matrices. Blocks are the matrix variables, a slack for
   each matrix constraint, and one diagonal block: it holds the scalars (a free one as a difference of two), the slacks
   of inequalities, and a 1 that carries the constant. */
#include "base/collective.h"
#include "base/fault.h"
#include "io/cbf/affine.h"
#include "io/output.h"

typedef struct {
  const SpecSide *variables, *constraints;
  SpecOutput *output;
  /* From 1, and by stretch: the first place on the diagonal for variables and for slacks, and the first equation. */
  PetscInt64 *variablePlaces, *slackPlaces, *equations;
  PetscInt64 *matrixEquations;
  PetscInt64 places, equationCount, diagonalBlock;
} Writer;

static PetscErrorCode Number(Writer *writer, PetscBool hasConstant)
{
  static const int placesEach[] = {
      [SPEC_DOMAIN_FREE] = 2, [SPEC_DOMAIN_ZERO] = 0, [SPEC_DOMAIN_PLUS] = 1, [SPEC_DOMAIN_MINUS] = 1};
  const SpecSide *variables = writer->variables, *constraints = writer->constraints;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(variables->stretchCount, &writer->variablePlaces, constraints->stretchCount,
                         &writer->slackPlaces, constraints->stretchCount, &writer->equations, constraints->matrixCount,
                         &writer->matrixEquations));
  for (PetscInt k = 0; k < variables->stretchCount; k++) {
    writer->variablePlaces[k] = writer->places + 1;
    writer->places += placesEach[variables->stretches[k].domain] * (PetscInt64)variables->stretches[k].count;
  }
  for (PetscInt k = 0; k < constraints->stretchCount; k++) {
    writer->slackPlaces[k] = writer->places + 1;
    writer->equations[k] = writer->equationCount + 1;
    if (constraints->stretches[k].domain >= SPEC_DOMAIN_PLUS) writer->places += constraints->stretches[k].count;
    if (constraints->stretches[k].domain != SPEC_DOMAIN_FREE) writer->equationCount += constraints->stretches[k].count;
  }
  for (PetscInt k = 0; k < constraints->matrixCount; k++) {
    writer->matrixEquations[k] = writer->equationCount + 1;
    writer->equationCount += (PetscInt64)constraints->orders[k] * (constraints->orders[k] + 1) / 2;
  }
  writer->places += hasConstant;
  writer->equationCount += hasConstant;
  writer->diagonalBlock = variables->matrixCount + constraints->matrixCount + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 for the objective, and -1 for a free row, which is left out. */
static PetscInt64 Equation(const Writer *writer, SpecPlace place)
{
  if (place.matrix == SPEC_NO_PLACE) return 0;
  if (place.matrix >= 0)
    return writer->matrixEquations[place.matrix] + (PetscInt64)place.row * (place.row + 1) / 2 + place.column;
  const SpecStretch *stretch = SpecSideStretch(writer->constraints, place.row);
  return stretch->domain == SPEC_DOMAIN_FREE
             ? -1
             : writer->equations[stretch - writer->constraints->stretches] + place.row - stretch->first;
}

static void WriteEntry(const Writer *writer, PetscInt64 equation, PetscInt64 block, PetscInt64 row, PetscInt64 column,
                       PetscReal value)
{
  const PetscInt64 numbers[4] = {equation, block, column, row};

  for (int k = 0; k < 4; k++) SpecOutputInteger(writer->output, numbers[k], ' ');
  SpecOutputReal(writer->output, value, '\n');
}

static void WriteTerm(const Writer *writer, const SpecTerm *term)
{
  const SpecPlace variable = term->at[SPEC_VARIABLES];
  const PetscInt64 equation = Equation(writer, term->at[SPEC_CONSTRAINTS]);

  if (equation < 0 || variable.matrix == SPEC_NO_PLACE) return;
  if (variable.matrix >= 0) {
    WriteEntry(writer, equation, variable.matrix + 1, variable.row + 1, variable.column + 1, term->value);
    return;
  }
  const SpecStretch *stretch = SpecSideStretch(writer->variables, variable.row);
  const PetscInt64 place =
      writer->variablePlaces[stretch - writer->variables->stretches] + variable.row - stretch->first;
  if (stretch->domain == SPEC_DOMAIN_ZERO) return;
  WriteEntry(writer, equation, writer->diagonalBlock, place, place,
             stretch->domain == SPEC_DOMAIN_MINUS ? -term->value : term->value);
  if (stretch->domain == SPEC_DOMAIN_FREE)
    WriteEntry(writer, equation, writer->diagonalBlock, place + stretch->count, place + stretch->count, -term->value);
}

static void WriteSlacks(const Writer *writer)
{
  for (PetscInt k = 0; k < writer->constraints->stretchCount; k++) {
    const SpecStretch *stretch = &writer->constraints->stretches[k];
    for (PetscInt i = 0; stretch->domain >= SPEC_DOMAIN_PLUS && i < stretch->count; i++)
      WriteEntry(writer, writer->equations[k] + i, writer->diagonalBlock, writer->slackPlaces[k] + i,
                 writer->slackPlaces[k] + i, stretch->domain == SPEC_DOMAIN_PLUS ? -1 : 1);
  }
  for (PetscInt k = 0; k < writer->constraints->matrixCount; k++)
    for (PetscInt i = 0; i < writer->constraints->orders[k]; i++)
      for (PetscInt j = 0; j <= i; j++)
        WriteEntry(writer, Equation(writer, (SpecPlace){k, i, j}), writer->variables->matrixCount + k + 1, i + 1, j + 1,
                   i == j ? -1 : -0.5);
}

static PetscErrorCode WriteHead(MPI_Comm comm, const Writer *writer, const SpecAffine *affine, PetscReal constant)
{
  const PetscScalar *values;
  PetscInt count;
  Vec rhs;

  PetscFunctionBegin;
  if (SpecOutputLeads(writer->output)) {
    SpecOutputInteger(writer->output, writer->equationCount, '\n');
    SpecOutputInteger(writer->output, writer->diagonalBlock - !writer->places, '\n');
    for (int s = 0; s < 2; s++)
      for (PetscInt k = 0; k < affine->sides[s].matrixCount; k++)
        SpecOutputInteger(writer->output, affine->sides[s].orders[k], ' ');
    if (writer->places) SpecOutputInteger(writer->output, -writer->places, 0);
    SpecOutputWrite(writer->output, "\n", 1);
  }
  PetscCall(VecCreateMPI(comm, PETSC_DECIDE, (PetscInt)writer->equationCount, &rhs));
  for (size_t k = 0; k < affine->termCount; k++) {
    const SpecTerm *term = &affine->terms[k];
    const PetscInt64 equation = Equation(writer, term->at[SPEC_CONSTRAINTS]);
    if (term->at[SPEC_VARIABLES].matrix == SPEC_NO_PLACE && equation > 0)
      PetscCall(VecSetValue(rhs, (PetscInt)equation - 1, -term->value, INSERT_VALUES));
  }
  if (constant != 0) PetscCall(VecSetValue(rhs, (PetscInt)writer->equationCount - 1, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(rhs));
  PetscCall(VecAssemblyEnd(rhs));
  PetscCall(VecGetLocalSize(rhs, &count));
  PetscCall(VecGetArrayRead(rhs, &values));
  for (PetscInt k = 0; k < count; k++) SpecOutputReal(writer->output, values[k], ' ');
  PetscCall(VecRestoreArrayRead(rhs, &values));
  PetscCall(VecDestroy(&rhs));
  PetscCall(SpecOutputEndSection(writer->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecSdpaWrite(MPI_Comm comm, const SpecAffine *affine, const char *path)
{
  Writer writer = {.variables = &affine->sides[SPEC_VARIABLES], .constraints = &affine->sides[SPEC_CONSTRAINTS]};
  PetscReal constant = 0;

  PetscFunctionBegin;
  for (int s = 0; s < 2; s++)
    for (PetscInt k = 0; k < affine->sides[s].stretchCount; k++)
      SpecRefuseUnless(affine->sides[s].stretches[k].domain < SPEC_DOMAIN_ROUND, comm,
                       "SDPA files can't hold second-order cones; write a .cbf file");
  SpecRefuseUnless(SpecSideSize(writer.constraints) < (double)PETSC_MAX_INT, comm,
                   "as an SDPA file, the problem would have too many constraints");
  for (size_t k = 0; k < affine->termCount; k++)
    if (!SpecPlaceKind(affine->terms[k].at[0]) && !SpecPlaceKind(affine->terms[k].at[1]))
      constant += affine->terms[k].value;
  PetscCall(SpecSum(comm, 1, &constant));
  PetscCall(Number(&writer, (PetscBool)(constant != 0)));
  SpecRefuseUnless(writer.places || writer.diagonalBlock > 1, comm,
                   "as an SDPA file, the problem would have no variables");
  PetscCall(SpecOutputOpen(comm, path, &writer.output));
  PetscCall(WriteHead(comm, &writer, affine, constant));
  if (SpecOutputLeads(writer.output)) {
    SpecOutputWrite(writer.output, "\n", 1);
    for (int k = 0; k < 2 && constant != 0; k++)
      WriteEntry(&writer, k * writer.equationCount, writer.diagonalBlock, writer.places, writer.places,
                 k ? 1 : constant);
    WriteSlacks(&writer);
  }
  for (size_t k = 0; k < affine->termCount; k++) WriteTerm(&writer, &affine->terms[k]);
  PetscCall(SpecOutputClose(&writer.output));
  PetscCall(PetscFree4(writer.variablePlaces, writer.slackPlaces, writer.equations, writer.matrixEquations));
  PetscFunctionReturn(PETSC_SUCCESS);
}
