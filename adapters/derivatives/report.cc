#include <algorithm>
#include <map>
#include <set>
#include <utility>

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

// A fault that a program has made itself may have no marks.
bool IsMarked(const DerivativeFault& fault, Eigen::Index i, Eigen::Index j) {
  return i < fault.is_wrong.rows() && j < fault.is_wrong.cols() &&
         fault.is_wrong(i, j);
}

// The first row and column to show, so that the largest error is among them.
std::pair<Eigen::Index, Eigen::Index> Corner(const DerivativeFault& fault) {
  std::pair<Eigen::Index, Eigen::Index> corner;
  double largest = 0.0;
  for (Eigen::Index i = 0; i < fault.given.rows(); ++i) {
    for (Eigen::Index j = 0; j < fault.given.cols(); ++j) {
      const double error =
          std::fmin(std::abs(fault.given(i, j) - fault.measured(i, j)),
                    internal::kInfinity);
      if (IsMarked(fault, i, j) && error > largest) {
        largest = error;
        corner = {i - i % kMaxShown, j - j % kMaxShown};
      }
    }
  }
  return corner;
}

std::string Table(const char* title, const Eigen::MatrixXd& matrix,
                  const DerivativeFault& fault) {
  const auto [top, left] = Corner(fault);
  const bool is_cut = std::max(matrix.rows(), matrix.cols()) > kMaxShown;
  std::string table = internal::Concat(
      "    ", title,
      is_cut ? internal::Concat(", from entry (", top, ", ", left, ") of ",
                                matrix.rows(), " by ", matrix.cols())
             : "",
      ":\n");
  for (Eigen::Index i = top; i < std::min(matrix.rows(), top + kMaxShown);
       ++i) {
    table += "    ";
    for (Eigen::Index j = left; j < std::min(matrix.cols(), left + kMaxShown);
         ++j) {
      table += internal::RightAligned(
          internal::ScientificText(matrix(i, j) + 0.0, 3), 12);
      table += IsMarked(fault, i, j) ? '*' : ' ';
    }
    table.erase(table.find_last_not_of(' ') + 1) += "\n";
  }
  return table;
}

std::string ErrorSize(const DerivativeFault& fault) {
  if (!std::isfinite(fault.max_error)) {
    return "";
  }
  return internal::Concat(
      "    The entries marked * are off by up to ",
      internal::ScientificText(fault.max_error, 1),
      std::isfinite(fault.relative_error)
          ? internal::Concat(
                ", and by ",
                internal::ThreeDigits(100.0 * fault.relative_error),
                "% of the measured norm")
          : "",
      ".\n");
}

std::string Heading(const DerivativeFault& fault) {
  switch (fault.culprit) {
    case Culprit::MANIFOLD:
      return "The manifold " + fault.culprit_type +
             "\n  Its PlusJacobian is not the derivative of its Plus. That "
             "spoils the Jacobians of " +
             fault.cost_function + ".";
    case Culprit::LOSS_FUNCTION:
      return "The loss " + fault.culprit_type;
    case Culprit::COST_FUNCTION:
      break;
  }
  return fault.cost_function;
}

std::string Counted(size_t count, const char* noun) {
  return internal::Concat(count, " ", noun, count == 1 ? "" : "s");
}

std::string DescribeType(const Faults& faults) {
  std::map<int, Faults> by_argument;
  for (const DerivativeFault* const fault : faults) {
    by_argument[fault->argument].push_back(fault);
  }
  std::string text = "\n" + Heading(*faults[0]) + "\n";
  for (const auto& [argument, own] : by_argument) {
    const DerivativeFault& worst = **std::max_element(
        own.begin(), own.end(),
        [](auto* a, auto* b) { return Badness(a) < Badness(b); });
    text += internal::Concat(
        worst.culprit == Culprit::LOSS_FUNCTION
            ? "  rho' and rho''"
            : internal::Concat("  Argument ", argument),
        ", in ", Counted(own.size(), "term"), ". The worst is residual block ",
        worst.residual_block_index, ": ", worst.pattern, ".\n",
        ErrorSize(worst), Table("Given", worst.given, worst),
        Table("Measured", worst.measured, worst));
  }
  return text;
}

}  // namespace

std::string DerivativeReport::FullReport() const {
  std::map<std::string, Faults> by_type;
  std::set<ceres::ResidualBlockId> terms;
  for (const DerivativeFault& fault : faults) {
    by_type[Heading(fault)].push_back(&fault);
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
