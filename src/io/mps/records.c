#include "io/mps/model.h"
#include <ctype.h>

/* Bounds, right-hand sides and ranges of this size are infinite. */
static const PetscReal INFINITE = 1e20;
enum { UNKNOWN_ROW = SPEC_OBJECTIVE - 1, IGNORED_ROW = SPEC_OBJECTIVE - 2 };

/* Makes room for element `count` of an array that doubles. */
static PetscErrorCode Extend(void *array, size_t count, size_t size)
{
  PetscFunctionBegin;
  if (!(count & (count - 1))) PetscCall(PetscRealloc(PetscMax(1, 2 * count) * size, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry, its repeats and its mirror image all go to one rank. */
static PetscErrorCode Keep(SpecMpsModel *model, SpecMpsEntries *entries, PetscInt row, PetscInt column, PetscReal value)
{
  PetscFunctionBegin;
  if (((PetscInt64)row + column + 1) % model->text->ranks != model->text->rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Extend(&entries->at, entries->count, sizeof(SpecMpsEntry)));
  entries->at[entries->count++] = (SpecMpsEntry){row, column, model->text->line, value};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Number(SpecMpsModel *model, const char *word, PetscBool mayBeInfinite, PetscReal *value)
{
  if (!SpecParseReal(word, value) || (!mayBeInfinite && !isfinite(*value))) {
    SpecTextFault(model->text, "\"%.40s\" is not a%s number", word, mayBeInfinite ? "" : " finite");
    return PETSC_FALSE;
  }
  if (mayBeInfinite && fabs(*value) >= INFINITE) *value = copysign(HUGE_VAL, *value);
  return PETSC_TRUE;
}

static PetscInt LookUpRow(const SpecMpsModel *model, const char *name)
{
  PetscInt row = SpecNamesFind(&model->naming.constraints, name);

  if (row >= 0) return row;
  row = SpecNamesFind(&model->freeRows, name);
  return row < 0 ? UNKNOWN_ROW : row == model->objective ? SPEC_OBJECTIVE : IGNORED_ROW;
}

static PetscBool Row(SpecMpsModel *model, const char *name, PetscInt *row)
{
  *row = LookUpRow(model, name);
  if (*row == UNKNOWN_ROW) SpecTextFault(model->text, "the row \"%.60s\" is not in the ROWS section", name);
  return (PetscBool)(*row != UNKNOWN_ROW);
}

static PetscBool Column(SpecMpsModel *model, const char *name, PetscInt *column)
{
  *column = SpecNamesFind(&model->naming.variables, name);
  if (*column < 0) SpecTextFault(model->text, "the variable \"%.60s\" is not in the COLUMNS section", name);
  return (PetscBool)(*column >= 0);
}

static PetscBool HasShape(SpecMpsModel *model, PetscBool holds, const char *shape)
{
  if (!holds) SpecTextFault(model->text, "expected %s", shape);
  return holds;
}

/* Of several sets of right-hand sides, ranges or bounds, the first counts. */
static PetscErrorCode IsFirstSet(SpecMpsModel *model, const char *name, PetscBool *first)
{
  SpecNames *set = &model->sets[model->section - SPEC_MPS_RHS];

  PetscFunctionBegin;
  if (!set->count) PetscCall(SpecNamesAdd(set, name));
  *first = (PetscBool)!strcmp(SpecNameAt(set, 0), name);
  if (*first || model->warned & 1U << model->section) PetscFunctionReturn(PETSC_SUCCESS);
  model->warned |= 1U << model->section;
  SpecMpsWarn(model, model->text->line, "the set \"%.60s\" is ignored; only the section's first set, \"%.60s\", counts",
              name, SpecNameAt(set, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRow(SpecMpsModel *model, const SpecMpsFields *fields)
{
  SpecNames *names = &model->naming.constraints;
  const char type = (char)toupper((unsigned char)fields->at[0][0]);

  PetscFunctionBegin;
  if (!HasShape(model, fields->count == 2 && !fields->at[0][1] && strchr("NLGE", type),
                "a row's type (N, L, G or E) and its name"))
    PetscFunctionReturn(PETSC_SUCCESS);
  const char *name = fields->at[1];
  if (LookUpRow(model, name) != UNKNOWN_ROW) {
    SpecTextFault(model->text, "a second row is named \"%.60s\"", name);
  } else if (type == 'N') {
    if (model->objective < 0 && (!model->objectiveName.count || !SpecNamesFind(&model->objectiveName, name)))
      model->objective = model->freeRows.count;
    PetscCall(SpecNamesAdd(&model->freeRows, name));
  } else {
    PetscCall(Extend(&model->rows, (size_t)names->count, sizeof(SpecMpsRow)));
    model->rows[names->count] = (SpecMpsRow){NAN, NAN, type};
    PetscCall(SpecNamesAdd(names, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EnterColumn(SpecMpsModel *model, const char *name)
{
  SpecNames *names = &model->naming.variables;

  PetscFunctionBegin;
  if (model->integral)
    SpecTextFault(model->text, "\"%.60s\" is an integer variable; only continuous ones can be solved", name);
  if (model->column >= 0 && !strcmp(SpecNameAt(names, model->column), name)) PetscFunctionReturn(PETSC_SUCCESS);
  model->column = SpecNamesFind(names, name);
  if (model->column >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  model->column = names->count;
  PetscCall(Extend(&model->columns, (size_t)names->count, sizeof(SpecMpsColumn)));
  model->columns[names->count] = (SpecMpsColumn){NAN, NAN, 0};
  PetscCall(SpecNamesAdd(names, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsMarkerWord(const char *field, const char *word)
{
  const size_t quotes = *field == '\'' || *field == '"';
  return (PetscBool)(strlen(field) == strlen(word) + 2 * quotes && !strncasecmp(field + quotes, word, strlen(word)));
}

static PetscBool ReadMarker(SpecMpsModel *model, const SpecMpsFields *fields)
{
  const char *kind = fields->at[fields->count - 1];

  if (fields->count < 2 || !IsMarkerWord(fields->at[fields->count - 2], "MARKER") ||
      LookUpRow(model, fields->at[fields->count - 2]) != UNKNOWN_ROW)
    return PETSC_FALSE;
  model->integral = IsMarkerWord(kind, "INTORG");
  if (!model->integral && !IsMarkerWord(kind, "INTEND"))
    SpecTextFault(model->text, "the marker %.40s is not supported; only continuous problems can be solved", kind);
  return PETSC_TRUE;
}

static PetscErrorCode ReadCoefficients(SpecMpsModel *model, const SpecMpsFields *fields)
{
  const int named = fields->count % 2; /* a fixed line may leave out the name of the line before */
  PetscInt row;
  PetscReal value;

  PetscFunctionBegin;
  if (ReadMarker(model, fields) ||
      !HasShape(model, fields->count >= 2 && fields->count <= 5 && (named || (model->fixed && model->column >= 0)),
                "a variable, then one or two pairs of a row and a number"))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (named) PetscCall(EnterColumn(model, fields->at[0]));
  for (int k = named; k < fields->count; k += 2)
    if (Row(model, fields->at[k], &row) && Number(model, fields->at[k + 1], PETSC_FALSE, &value) && row != IGNORED_ROW)
      PetscCall(Keep(model, &model->linear, row, model->column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetSide(SpecMpsModel *model, const char *name, SpecMpsRow *row, PetscReal value)
{
  const PetscBool range = (PetscBool)(model->section == SPEC_MPS_RANGES);
  PetscReal *side = range ? &row->range : &row->rhs;

  if (!isnan(*side) && *side != value)
    SpecTextFault(model->text, "the row \"%.60s\" has a second %s", name, range ? "range" : "right-hand side");
  *side = value;
  if (isinf(row->rhs) && (row->type != (row->rhs > 0 ? 'L' : 'G') || isfinite(row->range)))
    SpecTextFault(model->text, "the row \"%.60s\" cannot have an infinite right-hand side", name);
}

static PetscErrorCode ReadSides(SpecMpsModel *model, const SpecMpsFields *fields)
{
  const int named = fields->count % 2;
  PetscBool counts = PETSC_TRUE;
  PetscInt row;
  PetscReal value;

  PetscFunctionBegin;
  if (!HasShape(model, fields->count >= 2 && fields->count <= 5,
                "a set's name, then one or two pairs of a row and a number"))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (named) PetscCall(IsFirstSet(model, fields->at[0], &counts));
  for (int k = named; k < fields->count; k += 2)
    if (Row(model, fields->at[k], &row) && Number(model, fields->at[k + 1], row != SPEC_OBJECTIVE, &value) && counts &&
        row != IGNORED_ROW)
      SetSide(model, fields->at[k], row == SPEC_OBJECTIVE ? &model->objectiveRow : &model->rows[row], value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsAmong(const char *type, const char *types)
{
  return (PetscBool)(strlen(type) == 2 && strcasestr(types, type));
}

static void SetBound(SpecMpsModel *model, const char *type, PetscInt column, PetscReal value)
{
  SpecMpsColumn *bounds = &model->columns[column];
  const char *name = SpecNameAt(&model->naming.variables, column);

  if (IsAmong(type, "BV LI UI SC SI"))
    SpecTextFault(model->text, "the bound %s makes \"%.60s\" %s variable; only continuous ones can be solved", type,
                  name, IsAmong(type, "SC") ? "a semi-continuous" : "an integer");
  if (IsAmong(type, "LO FX")) bounds->lower = value;
  if (IsAmong(type, "UP FX")) bounds->upper = value;
  if (IsAmong(type, "MI FR")) bounds->lower = -HUGE_VAL;
  if (IsAmong(type, "PL FR")) bounds->upper = HUGE_VAL;
  if (bounds->lower == HUGE_VAL || bounds->upper == -HUGE_VAL)
    SpecTextFault(model->text, "the bound %s of \"%.60s\" is infinite on the wrong side", type, name);
  bounds->line = model->text->line;
}

/* The set's name may be missing, and a type that needs no number may have one. */
static PetscErrorCode ReadBound(SpecMpsModel *model, const SpecMpsFields *fields)
{
  const char *type = fields->at[0];
  const int numbered = IsAmong(type, "UP LO FX LI UI");
  PetscBool counts = PETSC_TRUE;
  PetscReal value = 0;
  PetscInt column;

  PetscFunctionBegin;
  if (!HasShape(model, numbered || IsAmong(type, "FR MI PL BV SC SI"), "a bound's type: UP, LO, FX, FR, MI or PL") ||
      !HasShape(model, fields->count >= 2 + numbered && fields->count <= 4,
                "a bound's type, a set's name, a variable and a number"))
    PetscFunctionReturn(PETSC_SUCCESS);
  const int named =
      fields->count == 4 ||
      (fields->count == 3 && !numbered &&
       (SpecNamesFind(&model->naming.variables, fields->at[2]) >= 0 || !SpecParseReal(fields->at[2], &value)));
  if (named) PetscCall(IsFirstSet(model, fields->at[1], &counts));
  if ((!numbered || Number(model, fields->at[2 + named], PETSC_TRUE, &value)) &&
      Column(model, fields->at[1 + named], &column) && counts)
    SetBound(model, type, column, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadQuadratic(SpecMpsModel *model, const SpecMpsFields *fields)
{
  PetscInt row, column;
  PetscReal value;

  PetscFunctionBegin;
  if (!HasShape(model, fields->count == 3 || fields->count == 5, "two variables and a number") ||
      !Column(model, fields->at[0], &column))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 1; k < fields->count; k += 2)
    if (Column(model, fields->at[k], &row) && Number(model, fields->at[k + 1], PETSC_FALSE, &value))
      PetscCall(Keep(model, &model->quadratic, row, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the third field on, a dollar sign starts a comment, unless it starts a name. */
static void DropComment(const SpecMpsModel *model, SpecMpsFields *fields)
{
  for (int k = 2; k < fields->count; k++)
    if (fields->at[k][0] == '$' && LookUpRow(model, fields->at[k]) == UNKNOWN_ROW &&
        SpecNamesFind(&model->naming.variables, fields->at[k]) < 0)
      fields->count = k;
}

PetscErrorCode SpecMpsReadRecord(SpecMpsModel *model, SpecMpsFields *fields)
{
  PetscFunctionBegin;
  DropComment(model, fields);
  if (model->section == SPEC_MPS_ROWS) PetscCall(ReadRow(model, fields));
  else if (model->section == SPEC_MPS_COLUMNS) PetscCall(ReadCoefficients(model, fields));
  else if (model->section == SPEC_MPS_BOUNDS) PetscCall(ReadBound(model, fields));
  else if (model->section >= SPEC_MPS_QUADOBJ) PetscCall(ReadQuadratic(model, fields));
  else PetscCall(ReadSides(model, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}
