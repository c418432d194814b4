#ifndef SPEC_CONIC_BUNDLE_METHOD_H
#define SPEC_CONIC_BUNDLE_METHOD_H

#include "conic/conicimpl.h"

extern const SpecMethod SpecBundleMethod;

#endif
