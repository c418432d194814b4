/* An MPS file on its way into a SpecConic. Every rank reads every line, so that all know the names, and keeps its own
   share of the entries. */
#ifndef SPEC_IO_MPS_MODEL_H
#define SPEC_IO_MPS_MODEL_H

#include "io/named.h"

typedef enum {
  SPEC_MPS_NONE,
  SPEC_MPS_NAME,
  SPEC_MPS_OBJSENSE,
  SPEC_MPS_OBJNAME,
  SPEC_MPS_ROWS,
  SPEC_MPS_COLUMNS,
  SPEC_MPS_RHS,
  SPEC_MPS_RANGES,
  SPEC_MPS_BOUNDS,
  SPEC_MPS_QUADOBJ,
  SPEC_MPS_QMATRIX,
  SPEC_MPS_UNSUPPORTED,
  SPEC_MPS_ENDATA
} SpecMpsSection;

enum { SPEC_MPS_MOST_FIELDS = 6, SPEC_MPS_FIELD_ROOM = 128 };

/* The fields of a line that are not empty. */
typedef struct {
  int count; /* one more than the most, if there are too many */
  const char *at[SPEC_MPS_MOST_FIELDS + 1];
  char storage[SPEC_MPS_MOST_FIELDS][SPEC_MPS_FIELD_ROOM];
} SpecMpsFields;

typedef struct {
  PetscInt row, column;
  PetscInt64 line;
  PetscReal value;
} SpecMpsEntry;

typedef struct {
  size_t count;
  SpecMpsEntry *at;
} SpecMpsEntries;

/* NaN stands for not given, here and below. */
typedef struct {
  PetscReal rhs, range;
  char type;
} SpecMpsRow;

typedef struct {
  PetscReal lower, upper;
  PetscInt64 line; /* of the last bound */
} SpecMpsColumn;

typedef struct {
  SpecText *text;
  PetscBool fixed, maximise, integral;
  SpecMpsSection section, quadraticKind;
  SpecNaming naming;
  char warning[sizeof(((SpecProblemFile *)NULL)->warning)];
  unsigned warned; /* a bit for each section */
  SpecNames freeRows, objectiveName, sets[3];
  PetscInt objective; /* among the free rows, or -1 */
  SpecMpsRow *rows, objectiveRow;
  SpecMpsColumn *columns;
  PetscInt column; /* of the last line of COLUMNS, or -1 */
  SpecMpsEntries linear, quadratic;
} SpecMpsModel;

/* The section that a line opens, or SPEC_MPS_NONE for data. *rest is what follows the keyword. */
SpecMpsSection SpecMpsHeading(char *line, SpecMpsSection current, char **rest);
void SpecMpsSplitFree(char *line, SpecMpsFields *fields);
/* Returns false if the line does not keep to the columns of the fixed format. */
PetscBool SpecMpsSplitFixed(const char *line, SpecMpsFields *fields);

/* Takes in a line of the current section, from ROWS on. */
PetscErrorCode SpecMpsReadRecord(SpecMpsModel *model, SpecMpsFields *fields);
/* Notes faults that only the whole file shows. They may differ between ranks. */
void SpecMpsValidate(SpecMpsModel *model);
PetscErrorCode SpecMpsBuild(const SpecMpsModel *model, SpecConic conic);
void SpecMpsWarn(SpecMpsModel *model, PetscInt64 line, const char *format, ...) __attribute__((format(printf, 3, 4)));

#endif
