#include "ozd_plugin/sparse/term_noise.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "ozd_plugin/probing/roughness.h"

namespace ozd::internal {
namespace {

// A term is smooth if it departs from a straight line by less than this share
// of its change. Lower would take mild curvature for rounding.
constexpr double kSmoothError = 1e-3;

// The climb ends once so few terms are silent: they may be constant.
constexpr double kIgnoredShare = 0.01;

}  // namespace

TermNoise MeasureTermNoise(Evaluator* evaluator, const Sparsity& sparsity,
                           const Sample& at, const Vector& scales,
                           Random* random) {
  const std::vector<Sparsity::Term>& terms = sparsity.terms();
  const double num_terms = static_cast<double>(terms.size());
  TermNoise noise{Vector::Zero(static_cast<Index>(terms.size()))};
  std::vector<int>& silent = noise.silent;
  silent.resize(terms.size());
  std::iota(silent.begin(), silent.end(), 0);
  std::vector<double> rough;
  double log_radius_sum = 0.0;

  // Each coordinate moves by about the radius, however many there are.
  Ladder ladder(evaluator, &at, scales * std::sqrt(scales.size()), random);
  do {
    ladder.Probe();
    noise.random = noise.random || ladder.is_random();
    const auto responds = [&](int t) {
      const Sparsity::Term& term = terms[t];
      const double signal =
          ladder.slopes().segment(term.first_value, term.num_values).norm();
      const double error =
          ladder.errors().segment(term.first_value, term.num_values).norm();
      if (!(signal + error < kInfinity)) {
        noise.errors[t] = kNaN;
      } else if (error > kSmoothError * signal) {
        noise.errors[t] = error;
        log_radius_sum += std::log(ladder.radius());
        rough.push_back(error);
      }
      return signal + error != 0.0 || term.num_cells == 0;
    };
    silent.erase(std::remove_if(silent.begin(), silent.end(), responds),
                 silent.end());
  } while (static_cast<double>(silent.size()) > kIgnoredShare * num_terms &&
           ladder.Climb());

  if (static_cast<double>(silent.size()) <= kIgnoredShare * num_terms) {
    silent.clear();  // The climb ended early.
  }

  // One draw can be far too low, and a term that failed gave none.
  double median = 0.0;
  if (!rough.empty()) {
    const auto middle = rough.begin() + static_cast<Index>(rough.size() / 2);
    std::nth_element(rough.begin(), middle, rough.end());
    median = *middle;
  }
  for (double& error : noise.errors) {
    error = error == 0.0 || error > median ? error : median;
  }
  const auto num_rough = static_cast<double>(rough.size());
  noise.rough_share = num_rough / num_terms;
  noise.radius = std::exp(log_radius_sum / std::max(num_rough, 1.0));
  return noise;
}

}  // namespace ozd::internal
