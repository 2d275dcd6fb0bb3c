#include <algorithm>
#include <map>
#include <set>

#include "ozd/derivatives.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"

namespace ozd {
namespace {

using Faults = std::vector<const DerivativeFault*>;

// Of a larger Jacobian, this many rows and columns are shown.
constexpr Eigen::Index kMaxShown = 12;

double Badness(const DerivativeFault* fault) {
  const double share = (fault->given - fault->measured).norm() /
                       std::max(fault->given.norm(), fault->measured.norm());
  return std::isnan(share) ? internal::kInfinity : share;
}

std::string Table(const char* title, const Eigen::MatrixXd& matrix) {
  const bool is_cut = std::max(matrix.rows(), matrix.cols()) > kMaxShown;
  std::string table = internal::Concat(
      "    ", title,
      is_cut ? internal::Concat(", the corner of ", matrix.rows(), " by ",
                                matrix.cols())
             : "",
      ":\n");
  for (Eigen::Index i = 0; i < std::min(matrix.rows(), kMaxShown); ++i) {
    table += "    ";
    for (Eigen::Index j = 0; j < std::min(matrix.cols(), kMaxShown); ++j) {
      table += internal::RightAligned(
          internal::ScientificText(matrix(i, j) + 0.0, 3), 12);
    }
    table += "\n";
  }
  return table;
}

std::string Counted(size_t count, const char* noun) {
  return internal::Concat(count, " ", noun, count == 1 ? "" : "s");
}

std::string DescribeType(const Faults& faults) {
  std::map<int, Faults> by_argument;
  for (const DerivativeFault* const fault : faults) {
    by_argument[fault->argument].push_back(fault);
  }
  std::string text = "\n" + faults[0]->cost_function + "\n";
  for (const auto& [argument, own] : by_argument) {
    const DerivativeFault& worst = **std::max_element(
        own.begin(), own.end(),
        [](auto* a, auto* b) { return Badness(a) < Badness(b); });
    text += internal::Concat(
        "  Argument ", argument, ", in ", Counted(own.size(), "term"),
        ". The worst is residual block ", worst.residual_block_index, ": ",
        worst.pattern, ".\n", Table("Given", worst.given),
        Table("Measured", worst.measured));
  }
  return text;
}

}  // namespace

std::string DerivativeReport::FullReport() const {
  std::map<std::string, Faults> by_type;
  std::set<ceres::ResidualBlockId> terms;
  for (const DerivativeFault& fault : faults) {
    by_type[fault.cost_function].push_back(&fault);
    terms.insert(fault.residual_block);
  }
  std::string report = internal::Concat(
      "O-ZD Derivative Report\n\n",
      faults.empty() ? "No fault was found."
                     : internal::Concat("Faults were found in ",
                                        Counted(terms.size(), "term"), " of ",
                                        Counted(by_type.size(), "type"), "."),
      message.empty() ? "" : " ", message, "\n");
  for (const auto& [type, own] : by_type) {
    report += DescribeType(own);
  }
  return report;
}

}  // namespace ozd
