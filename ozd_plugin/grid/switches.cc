#include "ozd_plugin/grid/switches.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// An inequality is tight if its slack is under this share of what a flip
// changes.
constexpr double kTightShare = 0.1;

// One flip may make room for another under a count.
constexpr int kNumPasses = 2;

// The inequalities that a flip frees, less those that it binds.
int NumFreed(const Reading& before, const Sample& after,
             const std::vector<Relation>& relations) {
  const auto first =
      before.errors.size() - static_cast<Index>(relations.size());
  int count = 0;
  for (Index i = first; i < before.errors.size(); ++i) {
    const double rise = after.values[i] - before.mean.values[i];
    if (relations[i - first] != Relation::ZERO &&
        std::abs(rise) > kClearErrors * before.errors[i] &&
        std::max(after.values[i], before.mean.values[i]) >
            -kTightShare * std::abs(rise)) {
      count += rise < 0.0 ? 1 : -1;
    }
  }
  return count;
}

}  // namespace

Switches::Switches(const Domain* domain, const Vector& x, const Vector& quanta)
    : domain_(domain) {
  const Room room = domain->RoomAt(x);
  steps_ = ((room.up - room.down).array() < 1.5 * quanta.array())
               .select(quanta, 0.0);
}

Sample Switches::Loosest(const Reading& from, const Feasibility& feasibility,
                         Evaluator* evaluator) const {
  const std::vector<Relation>& relations = evaluator->objective().constraints();
  // A probe has few draws.
  Reading at{from.mean, from.Deviations()};
  for (int pass = 0; pass < kNumPasses; ++pass) {
    for (Index j = 0; j < steps_.size(); ++j) {
      if (steps_[j] == 0.0) {
        continue;
      }
      const double side =
          domain_->RoomAt(at.mean.x).up[j] > 0.5 * steps_[j] ? 1.0 : -1.0;
      Reading flipped{
          evaluator->Probe(at.mean.x, Vector(side * steps_[j] *
                                             Vector::Unit(steps_.size(), j))),
          at.errors};
      if (feasibility.Holds(flipped) &&
          NumFreed(at, flipped.mean, relations) > 0) {
        at = std::move(flipped);
      }
    }
  }
  return at.mean;
}

}  // namespace ozd::internal
