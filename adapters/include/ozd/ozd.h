// ozd: the derivative-free minimizer for Ceres Solver.

#ifndef OZD_OZD_H_
#define OZD_OZD_H_

#include "ceres/ceres.h"
#include "ozd/ask_tell.h"
#include "ozd/constraints.h"
#include "ozd/cost_functions.h"
#include "ozd/covariance.h"
#include "ozd/derivatives.h"
#include "ozd/external_program.h"
#include "ozd/minimize.h"
#include "ozd/norms.h"
#include "ozd/options.h"
#include "ozd/paper.h"
#include "ozd/solve.h"
#include "ozd/summary.h"

#endif  // OZD_OZD_H_
