/* Inputs that once ended in a crash, an internal error or a long wait. */
#include "fuzz/feed.h"
#include "support/scratch.h"

static const struct {
  const char *name;
  FeedReader reader;
  const char *refusal;
} findings[] = {
    {"empty-lines.gz", FEED_PROBLEM, "line 1000001: more than 1000000 lines in a row are empty"},
    {"huge-right-hand-side.dat-s", FEED_PROBLEM, "line 4: the right-hand side 1.7e+308 is too large"},
    {"solution-of-huge-order.dat-s", FEED_PROBLEM, "checking this solution needs"},
};

SPEC_TEST(FindingsAreRefused)
{
  char folder[PETSC_MAX_PATH_LEN], path[2 * PETSC_MAX_PATH_LEN], bytes[1 << 12];

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-data", folder, sizeof(folder), NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(findings); k++) {
    (void)snprintf(path, sizeof(path), "%s/findings/%s", folder, findings[k].name);
    FILE *file = fopen(path, "rb");
    PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s is missing", path);
    const size_t size = fread(bytes, 1, sizeof(bytes), file);
    (void)fclose(file);
    EXPECT_REFUSAL(Feed(comm, findings[k].reader, bytes, size), findings[k].refusal);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
