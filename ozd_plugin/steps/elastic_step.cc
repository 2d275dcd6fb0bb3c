#include "ozd_plugin/steps/elastic_step.h"

#include <optional>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {

std::optional<Vector> DenseNewton(Matrix hessian, const Matrix& normals,
                                  const Vector& gradient,
                                  const Vector& constraint_springs,
                                  const Vector& coordinate_springs) {
  const Matrix columns = normals.leftCols(constraint_springs.size()) *
                         constraint_springs.cwiseSqrt().asDiagonal();
  hessian += columns * columns.transpose();
  hessian.diagonal() += coordinate_springs;
  const Cholesky cholesky(std::move(hessian));
  if (!cholesky.ok()) {
    return std::nullopt;
  }
  return -cholesky.Solve(gradient);
}

Vector DenseModel::HessianTimes(const Vector& step) const {
  return hessian_ * step;
}

Vector DenseModel::ConstraintsTimes(const Vector& step) const {
  return normals_.leftCols(count()).transpose() * step;
}

Vector DenseModel::ConstraintsTransposeTimes(const Vector& pulls) const {
  return normals_.leftCols(count()) * pulls;
}

double ElasticProgram::At(const QuadraticModel& model,
                          const Vector& step) const {
  return step.dot(gradient + 0.5 * model.HessianTimes(step)) +
         price * Violations(model.relations(),
                            offsets + model.ConstraintsTimes(step))
                     .sum();
}

ElasticStep SolveOnGrid(QuadraticModel* model, ElasticProgram program,
                        const Vector& quanta) {
  constexpr double kSlack = 1e-6;  // Of a quantum, for rounding error.
  Room& room = program.room;
  for (Index j = 0; j < quanta.size(); ++j) {
    if (quanta[j] > 0.0) {
      room.down[j] = quanta[j] * std::ceil(room.down[j] / quanta[j] - kSlack);
      room.up[j] = quanta[j] * std::floor(room.up[j] / quanta[j] + kSlack);
    }
  }
  ElasticStep best = SolveElastic(model, program);
  while (true) {
    // The coarsest first, as the finer ones can make up for it.
    Index j = 0;
    if ((room.down.array() < room.up.array())
            .select(quanta, 0.0)
            .maxCoeff(&j) == 0.0) {
      return best;
    }
    const double count = best.step[j] / quanta[j];
    const auto with = [&](double whole) {
      room.down[j] = room.up[j] = whole * quanta[j];
      return SolveElastic(model, program);
    };
    if (std::abs(count - std::round(count)) <= kSlack) {
      room.down[j] = room.up[j] = best.step[j] = std::round(count) * quanta[j];
      continue;
    }
    ElasticStep below = with(std::floor(count));
    ElasticStep above = with(std::ceil(count));
    best = std::move(program.At(*model, below.step) <
                             program.At(*model, above.step)
                         ? below
                         : above);
    room.down[j] = room.up[j] = best.step[j];
  }
}

}  // namespace ozd::internal
