#include "ozd_plugin/phases/recovery/wall_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/steps/elastic_step.h"
#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {
namespace {

// In scales: the gap that is kept from a wall, which leaves room for fine
// probes; and how far inside the others one wall is measured from.
constexpr double kMargin = 1e-7;
constexpr double kClearance = 1e-3;

// Two planes whose normals have this cosine are one wall.
constexpr double kSameWall = 0.95;

// A failed step multiplies the curvature by this.
constexpr double kStiffening = 4.0;

}  // namespace

WallPhase::WallPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      scales_(std::move(start.scales)),
      ceiling_(current_.cost + 0.5 * search->survey.wall().height),
      finder_(search->evaluator, &current_.x, &scales_),
      probe_(search->evaluator, nullptr) {}

PhaseReport WallPhase::Step() {
  search_->evaluator->set_ceiling(ceiling_);
  PhaseReport report = StepBelowCeiling();
  search_->evaluator->set_ceiling(kInfinity);
  return report;
}

PhaseReport WallPhase::StepBelowCeiling() {
  if (hessian_.size() == 0) {
    StepInside();
  }
  const Vector gradient = Gradient();
  LearnCurvature(gradient);
  PhaseReport report;
  report.step.SetGradient(gradient.cwiseQuotient(scales_));
  report.step.radius = search_->survey.roughness().FineRadius();

  const double tolerance =
      std::max(search_->Tolerance(current_.cost), kMargin * gradient.norm());
  const size_t max_walls =
      walls_.size() + 2 * static_cast<size_t>(gradient.size());
  for (int num_failures = 0;
       num_failures < kMaxShortenings && walls_.size() <= max_walls;) {
    Vector step = Solve(gradient);
    if (!(-step.dot(gradient + 0.5 * hessian_ * step) > tolerance)) {
      report.is_stationary = num_failures == 0;
      break;
    }
    const Vector intended = step;
    Sample trial = finder_.Try(step);
    const bool is_blocked = !trial.ok();
    if (is_blocked) {
      trial = PullBack(&step);
    }
    if (trial.cost < current_.cost + 0.1 * gradient.dot(intended)) {
      last_pull_ = gradient;
      Accept(step, std::move(trial));
      return report;
    }
    if (!is_blocked || !Discover(intended)) {
      hessian_ *= kStiffening;
      ++num_failures;
    }
  }
  report.exhausted = true;
  return report;
}

// By uneven amounts, so that the walls of a corner are met one at a time.
void WallPhase::StepInside() {
  Vector step = search_->survey.wall().inward;
  for (double& entry : step) {
    entry *= kClearance * (1.0 + search_->random.Uniform()) * 10.0;
  }
  if (Sample inside = finder_.Try(step); inside.ok()) {
    current_ = std::move(inside);
  }
}

Vector WallPhase::Gradient() {
  const Vector reach = search_->survey.scales().Reach(
      current_.x, search_->survey.roughness().FineRadius());
  return probe_.Probe(current_, reach, Differences::CENTRAL, nullptr)
      .gradient.cwiseProduct(scales_);
}

// With Powell's damping, under which steps grow fivefold on a cost that is
// linear.
void WallPhase::LearnCurvature(const Vector& gradient) {
  if (hessian_.size() == 0) {
    hessian_ = std::max(gradient.lpNorm<Eigen::Infinity>(),
                        search_->Level(current_.cost)) *
               Matrix::Identity(gradient.size(), gradient.size());
    return;
  }
  UpdateBfgs(last_step_, gradient - last_pull_, &hessian_);
}

// Within the planes and the bounds.
Vector WallPhase::Solve(const Vector& gradient) {
  DenseModel model(hessian_, static_cast<Index>(walls_.size()));
  for (const Wall& wall : walls_) {
    model.Add(wall.plane.normal, kMargin - wall.plane.slack,
              Relation::AT_MOST_ZERO);
  }
  const Room room = search_->domain().RoomAt(current_.x);
  const double furthest = 1.0 + SolveSemidefinite(hessian_, gradient).norm();
  const ElasticStep solved = SolveElastic(
      &model, {gradient,
               model.offsets(),
               {room.down.cwiseQuotient(scales_).cwiseMax(-furthest),
                room.up.cwiseQuotient(scales_).cwiseMin(furthest)},
               (gradient.norm() + model.curvature()) / kClearance});
  for (size_t k = 0; k < walls_.size(); ++k) {
    walls_[k].multiplier = solved.multipliers[static_cast<Index>(k)];
  }
  return solved.step;
}

// The shortest step that goes a unit inside each wall that is near or pushes
// back.
Vector WallPhase::Inward() const {
  Matrix normals(scales_.size(), 0);
  for (const Wall& wall : walls_) {
    if (wall.multiplier > 0.0 || wall.plane.slack < kClearance) {
      normals.conservativeResize(Eigen::NoChange, normals.cols() + 1);
      normals.rightCols(1) = wall.plane.normal;
    }
  }
  if (normals.cols() == 0) {
    return Vector::Zero(normals.rows());
  }
  Matrix gram = normals.transpose() * normals;
  gram.diagonal().array() += kClearance;
  return -normals * SolveSemidefinite(gram, Vector::Ones(normals.cols()));
}

Sample WallPhase::PullBack(Vector* step) {
  const Vector inward = Inward();
  if (!inward.any()) {
    return {};
  }
  const double length = finder_.Crossings(
      *step, -inward, {kMargin, step->norm(), 0.5 * kMargin})[0];
  if (std::isnan(length)) {
    return {};
  }
  *step -= (length - kMargin) * inward;
  return finder_.Try(*step);
}

// Returns whether the step was blocked by a wall that was not known.
bool WallPhase::Discover(const Vector& step) {
  const std::optional<Plane> plane =
      finder_.Measure(kClearance * Inward(), step.normalized(), step.norm());
  if (!plane ||
      std::any_of(walls_.begin(), walls_.end(), [&](const Wall& wall) {
        return wall.plane.normal.dot(plane->normal) > kSameWall;
      })) {
    return false;
  }
  walls_.push_back({{plane->normal, std::max(plane->slack, 0.0)}});
  return true;
}

// Measures again the walls that are no longer where their planes say.
void WallPhase::Accept(const Vector& step, Sample sample) {
  current_ = std::move(sample);
  last_step_ = step;
  for (Wall& wall : walls_) {
    wall.plane.slack -= wall.plane.normal.dot(step);
  }
  const Vector inside = kClearance * Inward();
  std::vector<Wall> kept;
  for (Wall& wall : walls_) {
    if ((wall.multiplier > 0.0 || wall.plane.slack < kClearance) &&
        !finder_.Confirms(wall.plane, inside, 0.5 * kMargin)) {
      const std::optional<Plane> plane =
          finder_.Measure(inside, wall.plane.normal, kClearance + step.norm());
      if (!plane) {
        continue;
      }
      last_pull_ -= wall.multiplier * (plane->normal - wall.plane.normal);
      wall.plane = {plane->normal, std::max(plane->slack, 0.0)};
    }
    if (std::none_of(kept.begin(), kept.end(), [&](const Wall& other) {
          return other.plane.normal.dot(wall.plane.normal) > kSameWall;
        })) {
      kept.push_back(wall);
    }
  }
  walls_ = std::move(kept);
}

}  // namespace ozd::internal
