#include "ozd_plugin/sparse/block_jacobian.h"

#include <set>

#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Differences;
using internal::Sparsity;

// A random linear problem over blocks of 1 to 23 parameters.
struct Linear {
  explicit Linear(internal::Random* random) {
    for (const int size : {3, 1, 23, 2, 3, 10, 4, 1}) {
      domain.AddBlock(Vector::Zero(size), Vector(), Vector(), {});
    }
    matrix.setZero(24, domain.dimension());
    for (int row = 0; row < matrix.rows(); row += 2) {
      const std::set<int> blocks = {row / 2 % 8,
                                    static_cast<int>((*random)() % 8),
                                    static_cast<int>((*random)() % 8)};
      sparsity.AddTerm(domain, 2, {blocks.begin(), blocks.end()});
      for (const int b : blocks) {
        random->FillNormal(matrix.block(row, domain.blocks()[b].offset, 2,
                                        domain.blocks()[b].size));
      }
    }
    sparsity.AssignColors(domain);
  }

  internal::Domain domain;
  Sparsity sparsity;
  Matrix matrix;
};

TEST(Sparsity, NoTermSeesTwoBlocksOfAColor) {
  internal::Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const Linear problem(&random);
    size_t num_cells = 0;
    for (const Sparsity::Color& color : problem.sparsity.colors()) {
      std::set<int> terms;
      for (const int cell : color.cells) {
        EXPECT_TRUE(terms.insert(problem.sparsity.cells()[cell].term).second);
      }
      num_cells += color.cells.size();
    }
    EXPECT_EQ(num_cells, problem.sparsity.cells().size());
  }
}

TEST(BlockJacobian, IsExactOnALinearProblem) {
  internal::Random random(2);
  for (const Differences differences :
       {Differences::FORWARD, Differences::CENTRAL}) {
    const Linear problem(&random);
    const Index size = problem.domain.dimension();
    Bench bench(problem.domain, random.NormalVector(size),
                [&](const Vector& x) -> Vector { return problem.matrix * x; });
    internal::BlockJacobian jacobian(&bench.evaluator, &problem.sparsity);
    jacobian.Probe(bench.start, random.NormalVector(size).array().exp(),
                   differences, &random);
    const Vector v = random.NormalVector(problem.matrix.rows());
    EXPECT_TRUE(jacobian.TransposeTimes(v).isApprox(
        problem.matrix.transpose() * v, 1e-12));
    EXPECT_TRUE(jacobian.ColumnNorms().isApprox(
        problem.matrix.colwise().norm().transpose(), 1e-12));
    EXPECT_EQ(bench.evaluator.num_evaluations() - 1,
              problem.sparsity.NumDirections() *
                  (differences == Differences::CENTRAL ? 2 : 1));
  }
}

}  // namespace
}  // namespace ozd::testing
