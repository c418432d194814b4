/* The spectral projected gradient methods of Birgin, Martinez and Raydan, SIAM J. Optim. 10 (2000). */
#include "descent/spectral.h"
#include "base/fault.h"

static const char *const variantNames[] = {"spg2", "spg1", "plain"};

/* The passes clamp to a box by themselves. */
static PetscErrorCode FinishProjection(const SpecSpectral *spg, Vec point)
{
  PetscFunctionBegin;
  if (spg->set && !spg->search.lower) PetscCall(SpecSetProject(spg->set, point, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the residual needs the next trial point. */
static PetscBool LooksAhead(const SpecSpectral *spg)
{
  if (spg->residual == SPEC_RESIDUAL_PROJECTED) return (PetscBool)(spg->set && !spg->search.lower);
  return (PetscBool)(spg->residual == SPEC_RESIDUAL_DIRECTION);
}

static PetscErrorCode ChooseScaling(Tao tao)
{
  SpecSpectral *spg = tao->data;
  PetscReal least;

  PetscFunctionBegin;
  PetscCall(SpecTaoGetScaling(tao, &spg->search.scaling));
  if (!spg->search.scaling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpecRequireLayout(tao->solution, spg->search.scaling, "The scaling"));
  PetscCall(VecMin(spg->search.scaling, NULL, &least));
  SpecRefuseUnless(least > 0, PetscObjectComm((PetscObject)tao), "The scaling must be positive, but holds %g", least);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(Tao tao)
{
  SpecSpectral *spg = tao->data;

  PetscFunctionBegin;
  PetscCall(SpecSpectralGatherSet(tao));
  PetscCall(SpecSetGetBox(spg->set, tao->solution, &spg->search.lower, &spg->search.upper));
  if (spg->set) PetscCall(SpecSetProject(spg->set, tao->solution, tao->solution));
  PetscCall(ChooseScaling(tao));
  PetscCall(SpecSearchBegin(&spg->search, tao));
  PetscCall(SpecSpectralFirstStep(tao));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestStationarity(Tao tao)
{
  SpecSpectral *spg = tao->data;

  PetscFunctionBegin;
  if (tao->reason != TAO_CONTINUE_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  if (LooksAhead(spg)) {
    PetscCall(SpecEnsureVector(tao->solution, &spg->target));
    PetscCall(SpecPassDescend(&spg->search, tao->solution, tao->gradient, spg->step, spg->target));
    PetscCall(FinishProjection(spg, spg->target));
  }
  PetscCall(SpecSpectralReport(tao, LooksAhead(spg)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x+ = P(x - alpha g) */
static PetscErrorCode PlaceFirstTrial(Tao tao)
{
  SpecSpectral *spg = tao->data;

  PetscFunctionBegin;
  if (LooksAhead(spg)) PetscCall(SpecSpectralLeaveForTarget(tao));
  else {
    PetscCall(SpecPassLeave(&spg->search, tao->solution, tao->gradient, spg->step));
    PetscCall(FinishProjection(spg, tao->solution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProjectedArc(Tao tao, PetscReal fraction)
{
  const SpecSpectral *spg = tao->data;
  const SpecSearch *search = &spg->search;

  PetscFunctionBegin;
  PetscCall(SpecPassDescend(search, search->previous, search->previousGradient, fraction * spg->step, tao->solution));
  PetscCall(FinishProjection(spg, tao->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algorithms 2.1 and 2.2. */
static PetscErrorCode Solve(Tao tao)
{
  SpecSpectral *spg = tao->data;

  PetscFunctionBegin;
  PetscCall(Start(tao));
  PetscCall(TestStationarity(tao));
  while (tao->reason == TAO_CONTINUE_ITERATING) {
    PetscCall(PlaceFirstTrial(tao));
    PetscCall(SpecSearchFromTrial(&spg->search, tao, spg->variant == SPEC_SPG2 ? NULL : ProjectedArc));
    SpecSpectralNextStep(tao);
    PetscCall(TestStationarity(tao));
  }
  PetscCall(SpecSearchEnd(&spg->search, tao));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(Tao tao, SpecOptionItems PetscOptionsObject)
{
  SpecSpectral *spg = tao->data;
  PetscInt variant = spg->variant;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Spectral projected gradient options");
  PetscCall(PetscOptionsEList("-tao_spg_variant", "The paper's algorithm", "SpecTaoSetVariant", variantNames, 3,
                              variantNames[variant], &variant, NULL));
  spg->variant = (SpecSPGVariant)variant;
  PetscCall(SpecSpectralSetFromOptions(tao, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Tao tao, PetscViewer viewer)
{
  const SpecSpectral *spg = tao->data;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "variant: %s%s\n", variantNames[spg->variant],
                                   spg->search.scaling ? ", with diagonal scaling" : ""));
  PetscCall(SpecSpectralView(tao, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpecTaoCreateSPG(Tao tao)
{
  PetscFunctionBegin;
  PetscCall(SpecSpectralCreate(tao, sizeof(SpecSpectral)));
  tao->ops->solve = Solve;
  tao->ops->setfromoptions = SetFromOptions;
  tao->ops->view = View;
  tao->ops->destroy = SpecSpectralDestroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}
