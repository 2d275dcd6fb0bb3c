#include <algorithm>
#include <numeric>

#include "adapters/ceres/evaluation_callback.h"
#include "adapters/ceres/type_names.h"
#include "adapters/derivatives/check.h"
#include "adapters/derivatives/pattern.h"
#include "ozd/derivatives.h"

namespace ozd {
namespace internal {
namespace {

DerivativeFault FaultOf(const ProblemLayout& layout,
                        const ArgumentFinding& finding) {
  const Domain::Block& block = layout.domain.blocks()[finding.cell.block];
  const auto in_tangent_space = [&](const Matrix& columns) {
    Matrix all =
        Matrix::Zero(columns.rows(),
                     block.chart.plus ? block.chart.tangent_size : block.size);
    for (int k = 0; k < block.num_coordinates; ++k) {
      all.col(layout.domain.tangent_index(block.first_coordinate + k)) =
          columns.col(k);
    }
    return all;
  };
  const ceres::CostFunction& cost = *layout.terms[finding.cell.term].cost;
  const int index = layout.term_indices[finding.cell.term];
  return {layout.ids[index],
          layout.ArgumentOf(finding.cell),
          TypeName(typeid(cost)),
          index,
          PatternOf(finding),
          in_tangent_space(finding.given),
          in_tangent_space(finding.measured)};
}

void FillReport(const ceres::Problem& problem, const Options& options,
                DerivativeReport* report) {
  ProblemLayout layout(problem);
  if (options.max_distance_from_start < kInfinity) {
    layout.domain.Clamp(layout.start);
    layout.domain.Confine(layout.start, options.max_distance_from_start);
  }
  StoppingRules rules;
  rules.iterations.value = 0;  // It needs no last resort.
  TermEvaluator evaluator(
      &layout, EvaluationCallbackOf(problem), 1,
      {ApplyOptions(options, 0, rules), {}, options.stop_requested});
  TermList terms(layout.terms.size());
  std::iota(terms.begin(), terms.end(), 0);
  TermList failed;
  Check check(&evaluator, options.seed);
  try {
    for (const int suspect : check.Suspects(terms)) {
      if (!check.Evaluates(suspect)) {
        failed.push_back(suspect);
        continue;
      }
      for (const ArgumentFinding& finding : check.Examine(suspect)) {
        report->faults.push_back(FaultOf(layout, finding));
      }
    }
  } catch (const Stop& stop) {
    report->message = "The check is incomplete. " + stop.message;
  }
  check.Finish();
  if (!failed.empty()) {
    report->message +=
        Concat(report->message.empty() ? "" : " ",
               "These have no values here, and were not checked: ",
               ListTypes(layout, failed), ".");
  }
  // Constraints stand last in the layout.
  std::stable_sort(report->faults.begin(), report->faults.end(),
                   [](const DerivativeFault& a, const DerivativeFault& b) {
                     return a.residual_block_index < b.residual_block_index;
                   });
}

}  // namespace
}  // namespace internal

DerivativeReport CheckDerivatives(ceres::Problem* problem,
                                  const Options& options) {
  DerivativeReport report;
  auto error = internal::CheckProblemAndOptions(problem, options, {});
  error = error ? error : internal::CheckNoGrid(*problem, options);
  if (error) {
    report.message = "Nothing was checked. " + *error;
  } else {
    internal::FillReport(*problem, options, &report);
  }
  return report;
}

}  // namespace ozd
