#include "io/mps/model.h"

/* The halves of a QMATRIX may differ by this much, relatively, from rounding. */
static const PetscReal ASYMMETRY = 1e-5;

static int Compare(PetscInt64 a, PetscInt64 b)
{
  return (a > b) - (a < b);
}

static int ByPosition(const void *left, const void *right)
{
  const SpecMpsEntry *a = left, *b = right;

  if (a->column != b->column) return Compare(a->column, b->column);
  return a->row != b->row ? Compare(a->row, b->row) : Compare(a->line, b->line);
}

static int ComparePairs(const SpecMpsEntry *a, const SpecMpsEntry *b)
{
  const int order = Compare(PetscMin(a->row, a->column), PetscMin(b->row, b->column));
  return order ? order : Compare(PetscMax(a->row, a->column), PetscMax(b->row, b->column));
}

/* Brings mirror images together. */
static int ByPair(const void *left, const void *right)
{
  const int order = ComparePairs(left, right);
  return order ? order : ByPosition(left, right);
}

/* Solvers disagree on whether a repeated entry adds up or replaces the first, so none is guessed at. */
static void FindRepeatedCoefficients(SpecMpsModel *model)
{
  const SpecNaming *naming = &model->naming;
  SpecMpsEntry *at = model->linear.at;

  if (at) qsort(at, model->linear.count, sizeof(*at), ByPosition);
  for (size_t k = 1; at && k < model->linear.count; k++)
    if (at[k].row == at[k - 1].row && at[k].column == at[k - 1].column)
      SpecTextFaultAt(model->text, at[k].line, "\"%.60s\" has a second coefficient in the row \"%.60s\"",
                      SpecNameAt(&naming->variables, at[k].column),
                      at[k].row < 0 ? SpecNameAt(&model->freeRows, model->objective)
                                    : SpecNameAt(&naming->constraints, at[k].row));
}

/* What is wrong with the entries of one pair of variables, or NULL. */
static const char *JudgePair(SpecMpsSection kind, const SpecMpsEntry *at, size_t count)
{
  const PetscReal mirror = count == 2 ? at[1].value : 0;

  if (count > 2 || (count == 2 && at[0].row == at[1].row)) return "is given twice";
  if (kind == SPEC_MPS_QUADOBJ)
    return count == 2 ? "is given in both triangles; QUADOBJ lists one triangle, and QMATRIX both" : NULL;
  if (at->row == at->column || fabs(at->value - mirror) <= ASYMMETRY * fabs(at->value)) return NULL;
  return count == 2 ? "differs from its mirror image; QMATRIX must be symmetric"
                    : "has no mirror image; QMATRIX lists both triangles, and QUADOBJ one";
}

static void FindFaultyPairs(SpecMpsModel *model)
{
  const SpecNames *names = &model->naming.variables;
  SpecMpsEntry *at = model->quadratic.at;

  if (at) qsort(at, model->quadratic.count, sizeof(*at), ByPair);
  for (size_t first = 0, end = 0; at && first < model->quadratic.count; first = end) {
    PetscInt64 line = 0;

    for (; end < model->quadratic.count && !ComparePairs(at + first, at + end); end++)
      line = PetscMax(line, at[end].line);
    const char *fault = JudgePair(model->quadraticKind, at + first, end - first);
    if (fault)
      SpecTextFaultAt(model->text, line, "the entry of \"%.60s\" and \"%.60s\" %s", SpecNameAt(names, at[first].column),
                      SpecNameAt(names, at[first].row), fault);
  }
}

static void CompleteBounds(SpecMpsModel *model)
{
  const SpecNames *names = &model->naming.variables;
  PetscInt freed = 0, first = 0;

  for (PetscInt j = 0; j < names->count; j++) {
    SpecMpsColumn *column = &model->columns[j];

    if (isnan(column->upper)) column->upper = HUGE_VAL;
    if (isnan(column->lower)) {
      column->lower = column->upper < 0 ? -HUGE_VAL : 0;
      if (column->upper < 0 && !freed++) first = j;
    }
    if (column->lower > column->upper)
      SpecTextFaultAt(model->text, column->line, "the bounds of \"%.60s\" are infeasible: %.15g is above %.15g",
                      SpecNameAt(names, j), column->lower, column->upper);
  }
  if (freed)
    SpecMpsWarn(model, model->columns[first].line,
                "\"%.60s\" has a negative upper bound and no lower bound, so it is taken as unbounded below%s",
                SpecNameAt(names, first), freed > 1 ? ", like the others of its kind" : "");
}

void SpecMpsValidate(SpecMpsModel *model)
{
  if (!model->naming.variables.count) SpecTextFaultAt(model->text, 0, "the problem has no variables");
  if (model->objectiveName.count && model->objective < 0)
    SpecTextFaultAt(model->text, 0, "OBJNAME names \"%.60s\", but no row of type N follows with that name",
                    SpecNameAt(&model->objectiveName, 0));
  FindRepeatedCoefficients(model);
  FindFaultyPairs(model);
  CompleteBounds(model);
}

static PetscErrorCode SetRange(SpecConic conic, PetscInt constraint, SpecMpsRow row)
{
  const PetscReal rhs = isnan(row.rhs) ? 0 : row.rhs;
  const PetscReal width = !isnan(row.range) ? fabs(row.range) : row.type == 'E' ? 0 : HUGE_VAL;
  const PetscBool downward = (PetscBool)(row.type == 'L' || (row.type == 'E' && row.range < 0));
  const PetscReal other = isinf(width) ? (downward ? -width : width) : downward ? rhs - width : rhs + width;

  PetscFunctionBegin;
  PetscCall(SpecConicSetConstraintRange(conic, constraint, PetscMin(rhs, other), PetscMax(rhs, other)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecMpsBuild(const SpecMpsModel *model, SpecConic conic)
{
  const PetscInt variables = model->naming.variables.count, constraints = model->naming.constraints.count;
  const PetscMPIInt rank = model->text->rank, ranks = model->text->ranks;

  PetscFunctionBegin;
  PetscCall(SpecConicAddBlock(conic, SPEC_CONE_SCALAR, variables, NULL));
  PetscCall(SpecConicAddConstraints(conic, constraints, NULL));
  PetscCall(SpecConicSetMaximise(conic, model->maximise));
  if (!isnan(model->objectiveRow.rhs)) PetscCall(SpecConicSetConstant(conic, -model->objectiveRow.rhs));
  for (PetscInt i = rank; i < constraints; i += ranks) PetscCall(SetRange(conic, i, model->rows[i]));
  for (PetscInt j = rank; j < variables; j += ranks)
    PetscCall(SpecConicSetBounds(conic, 0, j, model->columns[j].lower, model->columns[j].upper));
  for (size_t k = 0; k < model->linear.count; k++) {
    const SpecMpsEntry entry = model->linear.at[k];
    if (entry.value != 0) PetscCall(SpecConicAddEntry(conic, entry.row, 0, entry.column, 0, entry.value));
  }
  for (size_t k = 0; k < model->quadratic.count; k++) {
    const SpecMpsEntry entry = model->quadratic.at[k];
    const PetscReal share = model->quadraticKind == SPEC_MPS_QMATRIX && entry.row != entry.column ? 0.5 : 1;

    if (entry.value != 0)
      PetscCall(SpecConicAddQuadraticEntry(conic, 0, entry.row, 0, entry.column, share * entry.value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
