#include <algorithm>
#include <numeric>
#include <tuple>

#include "adapters/ceres/type_names.h"
#include "adapters/derivatives/check.h"
#include "adapters/derivatives/check_gradient.h"
#include "adapters/derivatives/one_term_problem.h"
#include "adapters/derivatives/pattern.h"
#include "ozd/derivatives.h"

namespace ozd {
namespace internal {
namespace {

DerivativeFault FaultIn(const ProblemLayout& layout, int term,
                        const Matrix& given, const Matrix& measured,
                        const Matrix& is_wrong) {
  DerivativeFault fault;
  fault.residual_block_index = layout.term_indices[term];
  fault.residual_block = layout.ids[fault.residual_block_index];
  fault.cost_function = fault.culprit_type =
      TypeNameOf(*layout.terms[term].cost);
  fault.given = given;
  fault.measured = measured;
  fault.is_wrong = is_wrong.array() != 0.0;
  const Matrix errors = fault.is_wrong.select(given - measured, 0.0);
  fault.max_error =
      errors.allFinite() ? errors.cwiseAbs().maxCoeff() : kInfinity;
  fault.relative_error = errors.allFinite() && measured.any()
                             ? errors.norm() / measured.norm()
                             : kInfinity;
  return fault;
}

DerivativeFault FaultOf(const ProblemLayout& layout, int term,
                        const LossFinding& finding) {
  DerivativeFault fault = FaultIn(layout, term, finding.given, finding.measured,
                                  Eigen::RowVector2d::Unit(finding.wrong));
  fault.pattern = PatternOf(finding);
  fault.culprit = Culprit::LOSS_FUNCTION;
  fault.culprit_type = TypeNameOf(*layout.terms[term].loss);
  return fault;
}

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
  DerivativeFault fault = FaultIn(
      layout, finding.cell.term, in_tangent_space(finding.given),
      in_tangent_space(finding.measured), in_tangent_space(finding.is_wrong));
  fault.argument = layout.ArgumentOf(finding.cell);
  fault.pattern = PatternOf(finding);
  if (finding.culprit != nullptr) {
    fault.culprit = Culprit::MANIFOLD;
    fault.culprit_type = TypeNameOf(*finding.culprit);
  }
  return fault;
}

// Returns the terms that have no values.
TermList FindFaults(TermEvaluator* evaluator, std::uint64_t seed,
                    DerivativeReport* report) {
  const ProblemLayout& layout = evaluator->layout();
  TermList terms(layout.terms.size());
  std::iota(terms.begin(), terms.end(), 0);
  TermList failed;
  Check check(evaluator, seed);
  try {
    const TermList suspects = check.Suspects(terms);
    for (const int t : terms) {
      if (const auto finding = check.CheckLossOf(t)) {
        report->faults.push_back(FaultOf(layout, t, *finding));
      }
    }
    for (const int suspect : suspects) {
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
  return failed;
}

void FillReport(ProblemLayout layout, const Options& options,
                DerivativeReport* report) {
  if (options.max_distance_from_start < kInfinity) {
    layout.domain.Clamp(layout.start);
    layout.domain.Confine(layout.start, options.max_distance_from_start);
  }
  StoppingRules rules;
  rules.iterations.value = 0;  // It needs no last resort.
  rules = ApplyOptions(options, 0, rules);
  rules.evaluations = rules.evaluations.After(1);  // For the last pass.
  TermEvaluator evaluator(&layout, 1, {rules, {}, options.stop_requested});
  const TermList failed = FindFaults(&evaluator, options.seed, report);
  if (evaluator.num_evaluations() > 0) {
    evaluator.MakeLastPass();
  }
  if (!failed.empty()) {
    report->message +=
        Concat(report->message.empty() ? "" : " ",
               "These have no values here, and were not checked: ",
               ListTypes(layout, failed), ".");
  }
  const auto place = [](const DerivativeFault& fault) {
    return std::tuple(fault.residual_block_index,
                      fault.culprit == Culprit::LOSS_FUNCTION, fault.argument);
  };
  std::sort(report->faults.begin(), report->faults.end(),
            [&](const DerivativeFault& a, const DerivativeFault& b) {
              return place(a) < place(b);
            });
}

DerivativeReport ReportOnProblem(const ceres::Problem* problem,
                                 const ceres::Manifold* gradient_manifold,
                                 const Options& options) {
  DerivativeReport report;
  auto error = CheckProblemAndOptions(problem, options, {});
  error = error ? error : CheckNoGrid(*problem, options);
  if (error) {
    report.message = "Nothing was checked. " + *error;
  } else {
    FillReport(ProblemLayout(*problem, gradient_manifold), options, &report);
  }
  return report;
}

}  // namespace

DerivativeReport CheckGradient(const ceres::GradientProblem& problem,
                               double* parameters, const Options& options) {
  if (parameters == nullptr) {
    return CheckDerivatives(nullptr);
  }
  const ceres::Problem one = OneTermProblem(problem, parameters, options);
  DerivativeReport report = ReportOnProblem(&one, problem.manifold(), options);
  for (DerivativeFault& fault : report.faults) {
    fault.residual_block = nullptr;
    fault.cost_function = TypeNameOf(*problem.function());
    if (fault.culprit == Culprit::COST_FUNCTION) {
      fault.culprit_type = fault.cost_function;
    }
  }
  return report;
}

}  // namespace internal

DerivativeReport CheckDerivatives(ceres::Problem* problem,
                                  const Options& options) {
  return internal::ReportOnProblem(problem, nullptr, options);
}

}  // namespace ozd
