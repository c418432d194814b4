static const char help[] =
    "The experiment of Miller and Smith, \"Solving large structured semidefinite programs using an inexact spectral\n"
    "bundle method\", section 5: minimise <E, P> subject to A_k P + P A_k' >= 0 for k < L, and P >= I / 2.\n"
    "  -order N -blocks L   the order of P, and the number of inequalities\n"
    "  -skew K              a harder family: E = I, each A_k becomes T A_k T^-1 with T = I + K G, and no start\n"
    "  -seed S  -tol T      the random matrices, and the relative gap (1e-3)\n"
    "  -write FILE.dat-s    also write the problem as an SDPA file\n";

#include <specopt.h>
#include <petscblaslapack.h>

typedef struct {
  PetscInt order, blocks, seed;
  PetscReal skew, tolerance;
  PetscBool skewed;
  char path[PETSC_MAX_PATH_LEN];
} Settings;

/* SplitMix64. Each matrix has a stream of its own, so that any rank count builds the same problem. */
static PetscReal Uniform(uint64_t *stream)
{
  uint64_t bits = *stream += 0x9e3779b97f4a7c15U;

  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return ((PetscReal)((bits ^ (bits >> 31)) >> 12) + 0.5) * 0x1p-52;
}

static uint64_t Stream(const Settings *settings, PetscInt matrix)
{
  return ((uint64_t)settings->seed << 32) + (uint64_t)matrix;
}

/* Normal entries of variance 1 / n. */
static void FillNormal(PetscInt n, uint64_t *stream, PetscReal *matrix)
{
  for (PetscInt k = 0; k < n * n; k++) {
    const PetscReal radius = sqrt(-2 * log(Uniform(stream)) / (PetscReal)n);
    matrix[k] = radius * cos(2 * PETSC_PI * Uniform(stream));
  }
}

static void AddToDiagonal(PetscInt n, PetscReal shift, PetscReal *matrix)
{
  for (PetscInt i = 0; i < n; i++) matrix[i + i * n] += shift;
}

/* U diag(d) U' + S - S', with U orthogonal and d in (0, 1). Its symmetric part is definite, so P = I is feasible. */
static PetscErrorCode DrawSystem(PetscInt order, uint64_t stream, PetscReal *a)
{
  PetscBLASInt n = (PetscBLASInt)order, size = n * n, info;
  PetscReal *u, *s, *reflectors, one = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(size, &u, size, &s, n, &reflectors));
  FillNormal(n, &stream, u);
  LAPACKgeqrf_(&n, &n, u, &n, reflectors, s, &size, &info);
  LAPACKorgqr_(&n, &n, &n, u, &n, reflectors, s, &size, &info);
  FillNormal(n, &stream, s);
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal root = sqrt(Uniform(&stream));
    for (PetscInt i = 0; i < n; i++) {
      u[i + j * n] *= root;
      a[i + j * n] = s[i + j * n] - s[j + i * n];
    }
  }
  BLASgemm_("N", "T", &n, &n, &n, &one, u, &n, u, &n, &one, a, &n);
  PetscCall(PetscFree3(u, s, reflectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library's form is A' P + P A <= 0, so its matrix is -(T A_k T^-1)' = -T'^-1 A_k' T'. */
static PetscErrorCode AddInequality(const Settings *settings, const PetscReal *transposedT, const PetscReal *a,
                                    SpecLMI lmi)
{
  PetscBLASInt n = (PetscBLASInt)settings->order, *pivots, info;
  PetscReal *factors, *stable, minusOne = -1, zero = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(n * n, &factors, n * n, &stable, n, &pivots));
  PetscCall(PetscArraycpy(factors, transposedT, n * n));
  BLASgemm_("T", "N", &n, &n, &n, &minusOne, a, &n, transposedT, &n, &zero, stable, &n);
  LAPACKgesv_(&n, &n, factors, &n, pivots, stable, &n, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "T is singular: try another seed");
  PetscCall(SpecLMIAddLyapunov(lmi, 0, n, stable, NULL));
  PetscCall(PetscFree3(factors, stable, pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(const Settings *settings, SpecLMI *lmi)
{
  const PetscInt n = settings->order, variables = n * (n + 1) / 2;
  PetscInt blocks = settings->blocks, mine = PETSC_DECIDE, end;
  PetscReal *identity, *t, *a, *e, *packed;
  uint64_t stream = Stream(settings, 0);

  PetscFunctionBeginUser;
  PetscCall(SpecLMICreate(PETSC_COMM_WORLD, variables, lmi));
  PetscCall(PetscCalloc5(n * n, &identity, n * n, &t, n * n, &a, n * n, &e, variables, &packed));
  AddToDiagonal(n, 1, identity);
  FillNormal(n, &stream, t);
  for (PetscInt k = 0; k < n * n; k++) t[k] = identity[k] + settings->skew * t[k];
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &mine, &blocks));
  PetscCallMPI(MPI_Scan(&mine, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  for (PetscInt block = end - mine + 1; block <= end; block++) {
    if (block < blocks) {
      PetscCall(DrawSystem(n, Stream(settings, block), a));
      PetscCall(AddInequality(settings, t, a, *lmi));
      for (PetscInt k = 0; k < n * n; k++) e[k] += 2 * a[k]; /* packing takes the symmetric part */
    } else {
      for (PetscInt k = 0; k < n * n; k++) a[k] = -identity[k];
      PetscCall(SpecLMIAddLyapunov(*lmi, 0, n, a, identity)); /* I - 2 P <= 0 */
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, e, (PetscMPIInt)(n * n), MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  AddToDiagonal(n, 2, e);
  PetscCall(SpecLMIPack(n, settings->skewed ? identity : e, packed));
  PetscCall(SpecLMISetCost(*lmi, packed));
  PetscCall(SpecLMIPack(n, identity, packed));
  if (!settings->skewed) PetscCall(SpecLMISetStart(*lmi, packed));
  PetscCall(PetscFree5(identity, t, a, e, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(Settings *settings)
{
  PetscFunctionBeginUser;
  *settings = (Settings){.order = 20, .blocks = 20, .seed = 1, .tolerance = 1e-3};
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &settings->order, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-blocks", &settings->blocks, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &settings->seed, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-skew", &settings->skew, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tol", &settings->tolerance, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-write", settings->path, sizeof(settings->path), NULL));
  settings->skewed = (PetscBool)(settings->skew != 0);
  PetscCheck(settings->order >= 1 && settings->order <= 40000 && settings->blocks >= 1 && isfinite(settings->skew),
             PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-order must be from 1 to 40000, -blocks at least 1, and -skew finite");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(SpecStatus *status)
{
  SpecLMIResult result;
  Settings settings;
  SpecLMI lmi;

  PetscFunctionBeginUser;
  PetscCall(ReadOptions(&settings));
  PetscCall(Build(&settings, &lmi));
  PetscCall(SpecLMISetTolerances(lmi, settings.tolerance, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SpecLMISetFromOptions(lmi));
  if (settings.path[0]) PetscCall(SpecLMIWriteSDPA(lmi, settings.path));
  PetscCall(SpecLMISolve(lmi));
  PetscCall(SpecLMIGetResult(lmi, &result));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "status %s\niterations %" PetscInt_FMT "\nproducts %" PetscInt64_FMT "\nseconds %.3f\n"
                        "proven %s\nbound %.17g\nobjective %.17g\n",
                        SpecStatusName(result.status), result.iterations, result.products, result.seconds,
                        result.proven ? "yes" : "no", result.bound, result.objective));
  *status = result.status;
  PetscCall(SpecLMIDestroy(&lmi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bad input is refused on all ranks at once, and needs one line rather than a traceback. */
static PetscErrorCode Complain(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                               PetscErrorType type, const char *message, void *context)
{
  if (code != PETSC_ERR_USER_INPUT)
    return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
  if (type == PETSC_ERROR_INITIAL) (void)PetscFPrintf(comm, stderr, "lyapunov: %s\n", message);
  return code;
}

int main(int argc, char **argv)
{
  SpecStatus status = SPEC_ITERATING;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscPushErrorHandler(Complain, NULL));
  const PetscErrorCode error = Run(&status);
  PetscCall(PetscPopErrorHandler());
  if (error != PETSC_ERR_USER_INPUT) PetscCall(error);
  PetscCall(PetscFinalize());
  if (error) return 2;
  return status == SPEC_OPTIMAL ? 0 : status == SPEC_INFEASIBLE || status == SPEC_UNBOUNDED ? 3 : 4;
}
