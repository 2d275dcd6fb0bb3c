#include <cmath>
#include <limits>
#include <utility>

#include "ozd/paper.h"

namespace ozd {

Schedule Schedule::Constant(double value) { return PowerLaw(value, 0.0); }

Schedule Schedule::PowerLaw(double initial, double exponent) {
  Schedule schedule = Function([initial, exponent](std::int64_t k) {
    return initial * std::pow(static_cast<double>(k) + 1.0, -exponent);
  });
  schedule.exponent_ = exponent;
  return schedule;
}

Schedule Schedule::Function(std::function<double(std::int64_t)> function) {
  Schedule schedule;
  schedule.function_ = std::move(function);
  return schedule;
}

double Schedule::operator()(std::int64_t k) const {
  return function_ ? function_(k) : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace ozd
