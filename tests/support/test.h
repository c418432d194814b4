/* Unit tests. Each folder of tests/ links into one program that runs its SPEC_TEST functions on all ranks;
   `-only TEXT` picks those whose name holds the text. */
#ifndef SPEC_TESTS_TEST_H
#define SPEC_TESTS_TEST_H

#include <specopt/base.h>

typedef PetscErrorCode SpecTest(MPI_Comm comm);

void SpecTestRegister(const char *name, SpecTest *test);
void SpecTestExpect(int holds, const char *file, int line, const char *text);
void SpecTestExpectNear(double value, double expected, double tolerance, const char *file, int line, const char *text);

#define SPEC_TEST(name)                                                                                                \
  static SpecTest name;                                                                                                \
  __attribute__((constructor)) static void Register##name(void)                                                        \
  {                                                                                                                    \
    SpecTestRegister(#name, name);                                                                                     \
  }                                                                                                                    \
  static PetscErrorCode name(MPI_Comm comm __attribute__((unused)))

/* A failed expectation marks the test and lets it go on, so that the ranks stay in step. */
#define EXPECT(condition) SpecTestExpect(!!(condition), __FILE__, __LINE__, #condition)
#define EXPECT_NEAR(value, expected, tolerance)                                                                        \
  SpecTestExpectNear(value, expected, tolerance, __FILE__, __LINE__, #value)
#define EXPECT_ERROR(call, code)                                                                                       \
  do {                                                                                                                 \
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));                                                   \
    const PetscErrorCode raised = (call);                                                                              \
    PetscCall(PetscPopErrorHandler());                                                                                 \
    SpecTestExpect(raised == (code), __FILE__, __LINE__, #call " raises " #code);                                      \
  } while (0)

#endif
