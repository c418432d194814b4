/* The location problem of Andreani, Birgin, Martinez and Yuan (2005): of disjoint polyhedra in space, find the point of
   the last one whose mean distance to the others is least. The unknowns are one point z_i in each polyhedron. */
#include <specopt.h>
#include <stdint.h>

static const char help[] = "location -polyhedra P -constraints M [-seed S]\n"
                           "-matrix_view and -sides_view show A and b of the constraints A x <= b.\n";

typedef struct {
  MPI_Comm comm;
  PetscInt polyhedra, constraints, seed;
  PetscInt first, count; /* this rank's polyhedra */
} Location;

/* Uniform on (0, 1), and a function of its arguments alone, so that any rank count builds the same problem. */
static PetscReal Draw(const Location *problem, uint64_t item, uint64_t purpose)
{
  const uint64_t words[] = {(uint64_t)problem->seed, item, purpose};
  uint64_t bits = 0;

  for (int k = 0; k < 3; k++) {
    bits = (bits + words[k] + 1) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 32)) * 0xd6e8feb86659fd93U;
    bits ^= bits >> 29;
  }
  return ((PetscReal)(bits >> 12) + 0.5) * 0x1p-52;
}

/* Each polyhedron surrounds a ball near the middle of its own cell of a grid, with cells of width 10. */
static void PlaceBall(const Location *problem, PetscInt i, PetscReal centre[3], PetscReal *radius)
{
  PetscInt side = 1, cell = (i + (PetscInt)(Draw(problem, 0, 6) * problem->polyhedra)) % problem->polyhedra;

  while ((PetscInt64)side * side * side < problem->polyhedra) side++;
  for (int d = 0; d < 3; d++, cell /= side) centre[d] = 10 * (cell % side) + 2 * Draw(problem, i, d) - 1;
  *radius = 0.5 + 0.7 * Draw(problem, i, 3);
}

/* Faces touch the ball. The first four form a tetrahedron, which keeps the polyhedron in its cell. */
static void FaceNormal(const Location *problem, PetscInt row, PetscInt face, PetscReal normal[3])
{
  const PetscReal height = 2 * Draw(problem, row, 4) - 1, angle = 2 * PETSC_PI * Draw(problem, row, 5);

  normal[0] = sqrt(1 - height * height) * cos(angle);
  normal[1] = sqrt(1 - height * height) * sin(angle);
  normal[2] = height;
  for (int d = 0; d < 3 && face < 4; d++) normal[d] = (face == 3 || face == d ? 1 : -1) / sqrt(3);
}

static PetscInt FirstRow(const Location *problem, PetscInt i)
{
  return (PetscInt)((PetscInt64)problem->constraints * i / problem->polyhedra);
}

/* The start is the balls' centres. */
static PetscErrorCode Generate(const Location *problem, Mat *matrix, Vec *sides, Vec *x)
{
  const PetscInt end = problem->first + problem->count, firstRow = FirstRow(problem, problem->first);
  PetscScalar *b, *z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(problem->comm, FirstRow(problem, end) - firstRow, 3 * problem->count, PETSC_DETERMINE,
                         PETSC_DETERMINE, 3, NULL, 0, NULL, matrix));
  PetscCall(MatCreateVecs(*matrix, x, sides));
  PetscCall(VecGetArray(*sides, &b));
  PetscCall(VecGetArray(*x, &z));
  for (PetscInt i = problem->first; i < end; i++) {
    const PetscInt columns[] = {3 * i, 3 * i + 1, 3 * i + 2}, start = FirstRow(problem, i);
    PetscReal *centre = z + 3 * (size_t)(i - problem->first), radius, normal[3];

    PlaceBall(problem, i, centre, &radius);
    for (PetscInt row = start; row < FirstRow(problem, i + 1); row++) {
      FaceNormal(problem, row, row - start, normal);
      b[row - firstRow] = normal[0] * centre[0] + normal[1] * centre[1] + normal[2] * centre[2] + radius;
      PetscCall(MatSetValues(*matrix, 1, &row, 3, columns, normal, INSERT_VALUES));
    }
  }
  PetscCall(VecRestoreArray(*x, &z));
  PetscCall(VecRestoreArray(*sides, &b));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place of the last polyhedron's point, the hub, among this rank's. It is `count` or more on other ranks. */
static PetscInt Hub(const Location *problem)
{
  return problem->count ? problem->polyhedra - 1 - problem->first : 0;
}

static PetscErrorCode ShareHub(const Location *problem, const PetscReal (*z)[3], PetscReal hub[3])
{
  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++) hub[d] = Hub(problem) < problem->count ? z[Hub(problem)][d] : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, hub, 3, MPIU_REAL, MPI_SUM, problem->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Distance(const PetscReal point[3], const PetscReal hub[3], PetscReal unit[3])
{
  const PetscReal distance = hypot(hypot(point[0] - hub[0], point[1] - hub[1]), point[2] - hub[2]);

  for (int d = 0; d < 3; d++) unit[d] = (point[d] - hub[d]) / distance;
  return distance;
}

static PetscErrorCode Objective(Tao tao PETSC_UNUSED, Vec x, PetscReal *value, Vec gradient, void *context)
{
  const Location *problem = (const Location *)context;
  const PetscReal weight = 1.0 / (problem->polyhedra - 1), (*z)[3];
  PetscReal(*g)[3], hub[3], unit[3], sums[4] = {0, 0, 0, 0}; /* the hub's gradient, and the value */

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, (const PetscScalar **)&z));
  PetscCall(VecGetArray(gradient, (PetscScalar **)&g));
  PetscCall(ShareHub(problem, z, hub));
  for (PetscInt i = 0; i < PetscMin(problem->count, Hub(problem)); i++) {
    sums[3] += weight * Distance(z[i], hub, unit);
    for (int d = 0; d < 3; d++) {
      g[i][d] = weight * unit[d];
      sums[d] -= g[i][d];
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPIU_REAL, MPI_SUM, problem->comm));
  for (int d = 0; d < 3 && Hub(problem) < problem->count; d++) g[Hub(problem)][d] = sums[d];
  *value = sums[3];
  PetscCall(VecRestoreArray(gradient, (PetscScalar **)&g));
  PetscCall(VecRestoreArrayRead(x, (const PetscScalar **)&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each distance adds [H, -H; -H, H] for its two points, with H = (I - u u') / distance. */
static PetscErrorCode Hessian(Tao tao PETSC_UNUSED, Vec x, Mat hessian, Mat preconditioner PETSC_UNUSED, void *context)
{
  const Location *problem = (const Location *)context;
  const PetscReal(*z)[3];
  PetscReal hub[3], unit[3], block[6][6];
  PetscInt indices[6];

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(hessian));
  PetscCall(VecGetArrayRead(x, (const PetscScalar **)&z));
  PetscCall(ShareHub(problem, z, hub));
  for (PetscInt i = 0; i < PetscMin(problem->count, Hub(problem)); i++) {
    const PetscReal weight = 1 / (Distance(z[i], hub, unit) * (problem->polyhedra - 1));

    for (int a = 0; a < 6; a++) {
      indices[a] = 3 * (a < 3 ? problem->first + i : problem->polyhedra - 1) + a % 3;
      for (int b = 0; b < 6; b++)
        block[a][b] = ((a < 3) == (b < 3) ? weight : -weight) * ((a % 3 == b % 3) - unit[a % 3] * unit[b % 3]);
    }
    PetscCall(MatSetValues(hessian, 6, indices, 6, indices, &block[0][0], ADD_VALUES));
  }
  PetscCall(VecRestoreArrayRead(x, (const PetscScalar **)&z));
  PetscCall(MatAssemblyBegin(hessian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(hessian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateHessian(const Location *problem, Mat *hessian)
{
  const PetscInt rows = 3 * problem->count, order = 3 * problem->polyhedra;
  PetscInt *near, *far;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(rows, &near, rows, &far));
  for (PetscInt row = 0; row < rows; row++) {
    near[row] = row / 3 == Hub(problem) ? rows : PetscMin(6, rows);
    far[row] = row / 3 == Hub(problem) ? order - rows : PetscMin(3, order - rows);
  }
  PetscCall(MatCreateAIJ(problem->comm, rows, rows, order, order, 0, near, 0, far, hessian));
  PetscCall(PetscFree2(near, far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The optimality conditions, worked out afresh: A x <= b, gradient = A' y, y <= 0, and y'(A x - b) = 0. */
static PetscErrorCode PrintResiduals(Tao tao, Location *problem, Mat matrix, Vec sides, Vec x)
{
  PetscReal value, excess, stationarity, wrongSign, complementarity;
  Vec multipliers, gradient, slack;

  PetscFunctionBeginUser;
  PetscCall(TaoGetDualVariables(tao, NULL, &multipliers));
  PetscCall(MatCreateVecs(matrix, &gradient, &slack));
  PetscCall(Objective(tao, x, &value, gradient, problem));
  PetscCall(VecScale(gradient, -1));
  PetscCall(MatMultTransposeAdd(matrix, multipliers, gradient, gradient));
  PetscCall(VecNorm(gradient, NORM_2, &stationarity));
  PetscCall(MatMult(matrix, x, slack));
  PetscCall(VecAXPY(slack, -1, sides));
  PetscCall(VecMax(slack, NULL, &excess));
  PetscCall(VecMax(multipliers, NULL, &wrongSign));
  PetscCall(VecDot(multipliers, slack, &complementarity));
  PetscCall(PetscPrintf(problem->comm, "primal_residual %.3e\ndual_residual %.3e\ncomplementarity %.3e\n",
                        PetscMax(excess, 0), PetscMax(stationarity, wrongSign), fabs(complementarity)));
  PetscCall(PetscPrintf(problem->comm, "objective %.12e\n", value));
  PetscCall(VecDestroy(&gradient));
  PetscCall(VecDestroy(&slack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Location *problem, TaoConvergedReason *reason)
{
  Mat matrix, hessian;
  Vec sides, x;
  Tao tao;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(problem->comm, &problem->count, &problem->polyhedra));
  PetscCallMPI(MPI_Scan(&problem->count, &problem->first, 1, MPIU_INT, MPI_SUM, problem->comm));
  problem->first -= problem->count;
  PetscCall(Generate(problem, &matrix, &sides, &x));
  PetscCall(MatViewFromOptions(matrix, NULL, "-matrix_view"));
  PetscCall(VecViewFromOptions(sides, NULL, "-sides_view"));
  PetscCall(CreateHessian(problem, &hessian));

  PetscCall(SpecTaoRegister());
  PetscCall(TaoCreate(problem->comm, &tao));
  PetscCall(TaoSetType(tao, SPEC_TAO_IVM));
  PetscCall(TaoSetSolution(tao, x));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, Objective, problem));
  PetscCall(TaoSetHessian(tao, hessian, hessian, Hessian, problem));
  PetscCall(TaoSetJacobianInequalityRoutine(tao, matrix, matrix, NULL, NULL));
  PetscCall(TaoSetInequalityBounds(tao, NULL, sides));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));

  PetscCall(TaoGetConvergedReason(tao, reason));
  PetscCall(TaoGetIterationNumber(tao, &iterations));
  PetscCall(PetscPrintf(problem->comm, "reason %s\niterations %" PetscInt_FMT "\n", TaoConvergedReasons[*reason],
                        iterations));
  PetscCall(PrintResiduals(tao, problem, matrix, sides, x));
  PetscCall(TaoDestroy(&tao));
  PetscCall(MatDestroy(&hessian));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&sides));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Location problem = {.polyhedra = 11, .constraints = 10050, .seed = 1, .count = PETSC_DECIDE};
  TaoConvergedReason reason = TAO_CONTINUE_ITERATING;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  problem.comm = PETSC_COMM_WORLD;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-polyhedra", &problem.polyhedra, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-constraints", &problem.constraints, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &problem.seed, NULL));
  const PetscBool sound = (PetscBool)(problem.polyhedra >= 2 && problem.constraints / 4 >= problem.polyhedra);
  if (sound) PetscCall(Solve(&problem, &reason));
  else
    PetscCall(PetscFPrintf(problem.comm, stderr, "There must be at least 2 polyhedra, and 4 constraints for each.\n"));
  PetscCall(PetscFinalize());
  return !sound ? 2 : reason > 0 ? 0 : 4;
}
