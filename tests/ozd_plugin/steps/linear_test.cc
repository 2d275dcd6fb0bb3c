#include <Eigen/Cholesky>
#include <set>

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/steps/linear/normal_equations.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Differences;
using internal::Sparsity;

// A random linear problem over blocks of 1 to 23 parameters.
struct LinearSystem {
  explicit LinearSystem(internal::Random* random) {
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
    sparsity.Finish(domain);
  }

  internal::Domain domain;
  Sparsity sparsity;
  Matrix matrix;
};

TEST(Sparsity, NoTermSeesTwoBlocksOfAColor) {
  internal::Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const LinearSystem problem(&random);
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

TEST(BlockProbe, IsExactOnALinearProblem) {
  internal::Random random(2);
  for (const std::string way : {"forward", "central", "frames"}) {
    const LinearSystem problem(&random);
    const Index size = problem.domain.dimension();
    Bench bench(problem.domain, random.NormalVector(size),
                [&](const Vector& x) -> Vector { return problem.matrix * x; });
    bench.structure = &problem.sparsity;
    internal::BlockJacobian jacobian(&problem.domain, &problem.sparsity);
    internal::BlockProbe probe(&bench.evaluator, &problem.sparsity);
    const Vector reach = random.NormalVector(size).array().exp();
    if (way == "frames") {
      probe.Frames(bench.start, reach, &random, &jacobian);
    } else {
      probe.Axes(bench.start, reach,
                 way == "central" ? Differences::CENTRAL : Differences::FORWARD,
                 &jacobian);
    }
    const Vector v = random.NormalVector(problem.matrix.rows());
    EXPECT_TRUE(jacobian.TransposeTimes(v).isApprox(
        problem.matrix.transpose() * v, 1e-12));
    EXPECT_TRUE(jacobian.Times(reach).isApprox(problem.matrix * reach, 1e-12));
    EXPECT_EQ(bench.evaluator.num_evaluations() - 1,
              problem.sparsity.NumDirections() * (way == "forward" ? 1 : 2));
  }
}

// Leaves of any width, each tied to a few hubs, and hubs tied in a chain.
TEST(NormalEquations, MatchADenseSolveWhateverIsEliminated) {
  using Options = internal::LinearSolverOptions;
  internal::Random random(3);
  for (int trial = 0; trial < 40; ++trial) {
    const int num_hubs =
        trial % 4 == 0 ? 300 : 1 + static_cast<int>(random() % 40);
    const int num_leaves = static_cast<int>(random() % 60);
    internal::Domain domain;
    for (int b = 0; b < num_hubs + num_leaves; ++b) {
      domain.AddBlock(Vector::Zero(1 + static_cast<Index>(
                                           random() % (num_hubs > 40 ? 2 : 5))),
                      Vector(), Vector(), {});
    }
    Sparsity sparsity;
    for (int b = 0; b < 2 * (num_hubs + num_leaves); ++b) {
      const std::set<int> blocks = {b / 2, (b / 2 + 1 + b % 2) % num_hubs};
      sparsity.AddTerm(domain, b == 0 ? 50 : 1 + static_cast<int>(random() % 4),
                       {blocks.rbegin(), blocks.rend()});
    }
    sparsity.Finish(domain);
    internal::BlockJacobian jacobian(&domain, &sparsity);
    Matrix dense = Matrix::Zero(sparsity.num_values(), domain.dimension());
    for (const Sparsity::Cell& cell : sparsity.cells()) {
      const Sparsity::Term& term = sparsity.terms()[cell.term];
      const internal::Domain::Block& block = domain.blocks()[cell.block];
      auto part = dense.block(term.first_value, block.offset, term.num_values,
                              block.size);
      random.FillNormal(part);
      Matrix::Map(jacobian.entries(cell), part.rows(), part.cols()) = part;
    }

    Options options;
    options.kind = trial % 3 == 0 ? Options::Kind::CONJUGATE_GRADIENTS
                                  : Options::Kind::CHOLESKY;
    if (trial % 5 == 0) {  // They need not be independent.
      options.first_blocks = {0, num_hubs - 1, num_hubs + num_leaves - 1};
    }
    const internal::Elimination elimination(domain, sparsity, options);
    internal::NormalEquations equations(&elimination, options, nullptr);
    for (int solve = 0; solve < 2; ++solve) {
      const Vector gradient = random.NormalVector(dense.cols());
      const Vector damping = random.NormalVector(dense.cols()).array().exp();
      const Vector step = equations.Solve(jacobian, gradient, damping).value();
      const Vector error = dense.transpose() * (dense * step) +
                           damping.cwiseProduct(step) + gradient;
      EXPECT_LT(error.norm() / gradient.norm(),
                options.kind == Options::Kind::CHOLESKY ? 1e-12 : 3e-2)
          << trial;
    }
  }
}

}  // namespace
}  // namespace ozd::testing
