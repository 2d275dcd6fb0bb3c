#include "ozd_plugin/core/memory.h"

#include <set>

#include "ozd_plugin/core/random.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

TEST(Memory, EvaluatesEachPointOnceHoweverTheyAreBatched) {
  for (const Index batch_size : {1, 3, 40}) {
    Bench bench(Point({0.0}), [](const Vector& x) {
      return Point({x[0] == 3.0 ? kNaN : x[0] - 5.0});
    });
    bench.evaluator.set_remembers(true);
    internal::Random random(1);
    std::set<double> seen = {0.0};
    for (Index done = 0; done < 120; done += batch_size) {
      internal::Batch batch;
      batch.points =
          (50.0 * random.UniformVector(batch_size)).array().floor().transpose();
      bench.evaluator.Evaluate(&batch);
      for (Index i = 0; i < batch_size; ++i) {
        const double x = batch.points(0, i);
        seen.insert(x);
        EXPECT_EQ(batch.costs[i], x == 3.0 ? kInfinity : x - 5.0);
      }
    }
    EXPECT_EQ(bench.evaluator.num_evaluations(), seen.size());
    bench.evaluator.EvaluateAgain(Point({0.0}));
    EXPECT_EQ(bench.evaluator.num_evaluations(), seen.size() + 1);
  }
}

TEST(Memory, KeepsNothingOfABatchThatWasStopped) {
  internal::Memory memory(1);
  internal::Batch batch{Matrix::Ones(1, 1), {}, {}};
  EXPECT_THROW(
      memory.Answer(
          &batch, [](internal::Batch*) { throw internal::Stop::Requested(); }),
      internal::Stop);
  memory.Answer(&batch, [](internal::Batch* fresh) {
    fresh->values = Matrix::Constant(1, 1, 7.0);
  });
  EXPECT_EQ(batch.values(0, 0), 7.0);
}

}  // namespace
}  // namespace ozd::testing
