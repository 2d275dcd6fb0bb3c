#include "adapters/derivatives/pattern.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A pattern is evident if it explains all but this share of the difference.
constexpr double kUnexplained = 0.02;

bool Explains(const Matrix& guess, const Matrix& given,
              const Matrix& measured) {
  return (guess - given).norm() <
         kUnexplained * std::min((measured - given).norm(), given.norm());
}

std::optional<std::string> Factor(const Matrix& given, const Matrix& measured) {
  if (!given.any()) {
    return "zero";
  }
  if (!measured.any()) {
    return "not zero, though the residuals do not change";
  }
  const double factor =
      given.cwiseProduct(measured).sum() / measured.squaredNorm();
  if (!Explains(factor * measured, given, measured)) {
    return std::nullopt;
  }
  const double size = std::abs(factor);
  if (factor < 0.0 && std::abs(size - 1.0) < kUnexplained) {
    return "negated";
  }
  return Concat(factor < 0.0 ? "negated, and " : "",
                ThreeDigits(std::max(size, 1.0 / size)), " times too ",
                size < 1.0 ? "small" : "large");
}

// All the wrong entries lie in one row or one column.
std::optional<std::string> Part(const ArgumentFinding& finding) {
  Index i = 0;
  Index j = 0;
  finding.is_wrong.maxCoeff(&i, &j);
  const bool in_row = finding.is_wrong.row(i).sum() == finding.is_wrong.sum();
  const bool in_column =
      finding.is_wrong.col(j).sum() == finding.is_wrong.sum();
  if (!in_row && !in_column) {
    return std::nullopt;
  }
  const auto part = [&](const Matrix& whole) -> Matrix {
    return whole.block(in_row ? i : 0, in_column ? j : 0,
                       in_row ? 1 : whole.rows(), in_column ? 1 : whole.cols());
  };
  const auto factor = Factor(part(finding.given), part(finding.measured));
  if (in_row && in_column) {
    return Concat("entry (", i, ", ", j, ") is ", factor.value_or("wrong"));
  }
  if (!factor) {
    return std::nullopt;
  }
  return Concat(in_row ? "row " : "column ", in_row ? i : j, " is ", *factor);
}

}  // namespace

std::string PatternOf(const ArgumentFinding& finding) {
  const Matrix& given = finding.given;
  const Matrix& measured = finding.measured;
  switch (finding.flaw) {
    case Flaw::NOT_FINITE:
      return "NaN, infinite or not written";
    case Flaw::STAIRCASE:
      return given.cwiseProduct(finding.is_wrong).any()
                 ? "blind to the steps of a staircase"
                 : "zero on a staircase";
    case Flaw::NOISE:
      return "a difference of noise or rounding";
    default:
      break;
  }
  if (auto factor = Factor(given, measured)) {
    return *factor;
  }
  // Written by columns, where Ceres reads rows.
  if (Explains(RowMajorMatrix::Map(measured.data(), given.rows(), given.cols()),
               given, measured)) {
    return "transposed";
  }
  if (auto part = Part(finding)) {
    return *part;
  }
  // Turning the coordinates keeps the products of the rows.
  const Matrix products = measured.lazyProduct(measured.transpose());
  if (given.cols() >= 3 &&
      (given.lazyProduct(given.transpose()) - products).norm() <
          kUnexplained * kUnexplained * products.norm()) {
    return "rotated, as by a perturbation on the wrong side of a rotation";
  }
  return Concat("wrong in ", finding.is_wrong.count(), " of ", given.size(),
                " entries");
}

std::string PatternOf(const LossFinding& finding) {
  const Matrix given = finding.given.col(finding.wrong);
  const Matrix measured = finding.measured.col(finding.wrong);
  return Concat(finding.wrong == 0 ? "rho' is " : "rho'' is ",
                !given.allFinite() ? "NaN, infinite or not written"
                : measured.any()   ? Factor(given, measured).value_or("wrong")
                                   : "not zero");
}

}  // namespace ozd::internal
