#ifndef OZD_TESTS_SUPPORT_BENCH_H_
#define OZD_TESTS_SUPPORT_BENCH_H_

#include <functional>
#include <utility>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "tests/support/testing.h"

namespace ozd::testing {

// An evaluator over any function, for testing one part of a method alone. The
// cost is the first value, unless they are taken as residuals.
struct Bench : internal::Objective {
  using Function = std::function<Vector(const Vector&)>;

  Bench(const Vector& x, const Function& values) : Bench(Flat(x), x, values) {}

  Bench(internal::Domain space, const Vector& x, Function values)
      : domain(std::move(space)),
        function(std::move(values)),
        size(static_cast<int>(function(x).size())),
        dispatcher(this, 1),
        evaluator({&domain, this, &dispatcher, {}, {}}),
        start(evaluator.Evaluate(x)) {}

  static internal::Domain Flat(const Vector& x, const Vector& lower = {},
                               const Vector& upper = {}) {
    internal::Domain flat;
    flat.AddBlock(x, lower, upper, {});
    return flat;
  }

  void TakeAsResiduals() {
    values_are = Kind::SQUARES;
    start.cost = Cost(start.values.data());
    evaluator.Prefer(start, kInfinity);
  }

  // Makes constraints of the last values.
  void Constrain(std::vector<internal::Relation> relations) {
    constraints_ = std::move(relations);
  }

  Kind kind() const final { return values_are; }
  double Cost(const double* values) const final {
    return values_are == Kind::SCALAR
               ? values[0]
               : 0.5 * Vector::Map(values, size).squaredNorm();
  }
  int num_values() const final { return size; }
  const internal::Sparsity* sparsity() const final { return structure; }
  internal::Remark Evaluate(const double* x, double* values,
                            int /*worker*/) final {
    Vector::Map(values, size) =
        function(Vector::Map(x, domain.num_parameters()));
    return {};
  }

  Kind values_are = Kind::SCALAR;
  const internal::Sparsity* structure = nullptr;
  internal::Domain domain;
  Function function;
  int size;
  internal::ThreadDispatcher dispatcher;
  internal::Evaluator evaluator;
  internal::Sample start;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_BENCH_H_
