#include "ozd_plugin/steps/elastic_step.h"

#include <optional>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

constexpr double kSlack = 1e-6;  // Of a quantum, for rounding error.

void ShrinkToGrid(const Vector& quanta, Room* room) {
  for (Index j = 0; j < quanta.size(); ++j) {
    if (quanta[j] > 0.0) {
      room->down[j] = quanta[j] * std::ceil(room->down[j] / quanta[j] - kSlack);
      room->up[j] = quanta[j] * std::floor(room->up[j] / quanta[j] + kSlack);
    }
  }
}

}  // namespace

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
  Room& room = program.room;
  ShrinkToGrid(quanta, &room);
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

Vector BranchAndBound(QuadraticModel* model, ElasticProgram program,
                      const Vector& quanta, int max_num_nodes) {
  ShrinkToGrid(quanta, &program.room);
  Vector best = Vector::Zero(quanta.size());
  double lowest = program.At(*model, best);
  const double margin = kSlack * program.gradient.cwiseProduct(quanta).norm();
  std::vector<Room> open = {program.room};
  for (int node = 0; node < max_num_nodes && !open.empty(); ++node) {
    program.room = std::move(open.back());
    open.pop_back();
    const Vector step = SolveElastic(model, program).step;
    if (!(program.At(*model, step) < lowest - margin)) {
      continue;
    }
    const Eigen::ArrayXd counts =
        (quanta.array() > 0.0).select(step.cwiseQuotient(quanta), 0.0);
    Index j = 0;
    if ((counts - counts.round()).abs().maxCoeff(&j) <= kSlack) {
      best =
          (quanta.array() > 0.0).select(counts.round() * quanta.array(), step);
      lowest = program.At(*model, step);
      continue;
    }
    // The nearer side is tried first.
    Room below = program.room;
    Room above = program.room;
    below.up[j] = quanta[j] * std::floor(counts[j]);
    above.down[j] = quanta[j] * std::ceil(counts[j]);
    const bool goes_up = std::round(counts[j]) > counts[j];
    open.push_back(goes_up ? below : above);
    open.push_back(goes_up ? above : below);
  }
  return best;
}

}  // namespace ozd::internal
