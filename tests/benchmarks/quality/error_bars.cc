#include <algorithm>

#include "ozd/covariance.h"
#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/reports.h"
#include "tests/support/lambda_cost.h"

namespace ozd::benchmark {
namespace {

using internal::Concat;

struct Disguise {
  const char* name;
  double tolerance;
  // Takes a residual, the deviation of the data, and a normal draw.
  double (*apply)(double value, double deviation, double draw);
  int parameter_digits = 17;
};

double Printed(double value, int digits) {
  return *internal::ParseNumber<double>(
      internal::ScientificText(value, digits - 1));
}

constexpr std::array<Disguise, 5> kDisguises = {
    {{"Exact", 0.01, [](double value, double, double) { return value; }},
     {"Parameters and residuals to six digits", 0.05,
      [](double value, double, double) { return Printed(value, 6); }, 6},
     {"Residuals to four digits", 0.05,
      [](double value, double, double) { return Printed(value, 4); }},
     {"Rounded to 1% of the scatter", 0.05,
      [](double value, double deviation, double) {
        return 0.01 * deviation * std::round(100.0 * value / deviation);
      }},
     {"Noise of 1% of the scatter", 0.05,
      [](double value, double deviation, double draw) {
        return value + 0.01 * deviation * draw;
      }}}};

// The largest relative error of a standard deviation. Infinite for a refusal.
double WorstError(const Case& problem, const Disguise& disguise,
                  std::vector<double>* passes) {
  Vector x = problem.certified;
  const auto n = static_cast<int>(x.size());
  const auto m = static_cast<int>(problem.function(x).size());
  internal::Random random(1);
  double num_calls = 0.0;
  ceres::Problem fit;
  fit.AddResidualBlock(
      new testing::LambdaCost(
          m, {n},
          [&](double const* const* at, double* residuals) {
            ++num_calls;
            const Vector values = problem.function(
                Vector::Map(at[0], n).unaryExpr([&](double value) {
                  return Printed(value, disguise.parameter_digits);
                }));
            std::transform(
                values.begin(), values.end(), residuals, [&](double value) {
                  return disguise.apply(value, problem.residual_deviation,
                                        random.Normal());
                });
            return true;
          }),
      nullptr, x.data());
  Covariance covariance({});
  Matrix matrix(n, n);
  const bool is_known =
      covariance.Compute(std::vector<const double*>{x.data()}, &fit) &&
      covariance.GetCovarianceBlock(x.data(), x.data(), matrix.data());
  passes->push_back(num_calls / n);
  return is_known
             ? (problem.residual_deviation * matrix.diagonal().array().sqrt() /
                    problem.certified_deviations.array() -
                1.0)
                   .abs()
                   .maxCoeff()
             : kInfinity;
}

}  // namespace

Report ReportErrorBars(const std::vector<Suite>& suites) {
  std::vector<const Case*> cases;  // One start of each.
  for (const Suite& suite : suites) {
    for (const Case& problem : suite.cases) {
      if (problem.certified_deviations.size() > 0 &&
          problem.name.back() == '1') {
        cases.push_back(&problem);
      }
    }
  }
  if (cases.empty()) {
    return {};
  }
  Report report{Concat("| Standard deviations, on ", cases.size(),
                       " fits | Within | Right | Refused | Worst error | "
                       "Evaluations / n |\n|---|---|---|---|---|---|\n")};
  for (const Disguise& disguise : kDisguises) {
    std::vector<double> passes;
    size_t num_right = 0;
    int num_refused = 0;
    double worst = 0.0;
    for (const Case* const problem : cases) {
      const double error = WorstError(*problem, disguise, &passes);
      num_right += error <= disguise.tolerance ? 1 : 0;
      num_refused += error == kInfinity ? 1 : 0;
      worst = std::max(worst, error == kInfinity ? 0.0 : error);
    }
    report.table +=
        Concat("| ", disguise.name, " | ", 100.0 * disguise.tolerance, "% | ",
               num_right, " | ", num_refused, " | ",
               internal::ScientificText(worst, 1), " | ",
               std::round(internal::Quantile(passes, 0.5)), " |\n");
    report.is_sound = report.is_sound && (&disguise != kDisguises.data() ||
                                          num_right == cases.size());
  }
  return report;
}

}  // namespace ozd::benchmark
