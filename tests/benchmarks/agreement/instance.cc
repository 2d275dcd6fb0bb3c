#include "tests/benchmarks/agreement/instance.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {
namespace {

// In deviations of the noise.
constexpr double kLossScale = 2.5;
constexpr double kOutlierSize = 20.0;

std::vector<ceres::LinearSolverType> LinearSolversFor(Structure structure) {
  switch (structure) {
    case Structure::SPARSE:
      return {ceres::SPARSE_NORMAL_CHOLESKY};
    case Structure::SCHUR:
      return {ceres::DENSE_SCHUR, ceres::SPARSE_SCHUR, ceres::ITERATIVE_SCHUR,
              ceres::SPARSE_NORMAL_CHOLESKY};
    default:
      return {ceres::DENSE_QR, ceres::DENSE_NORMAL_CHOLESKY,
              ceres::SPARSE_NORMAL_CHOLESKY};
  }
}

}  // namespace

Instance::Instance(Structure structure, std::uint64_t seed)
    : structure_(structure), random_(seed), residual_unit_(Unit()) {
  DrawOptions();
}

void Instance::DrawOptions() {
  options_.logging_type = ceres::SILENT;
  if (Chance(0.25)) {
    options_.max_num_iterations = Integer(4, 10);
  } else if (Chance(1.0 / 3.0)) {
    options_.max_num_iterations = 100;
    options_.function_tolerance = 0.0;
    options_.gradient_tolerance = 0.0;
    options_.parameter_tolerance = 0.0;
  }
  const auto solvers = LinearSolversFor(structure_);
  options_.linear_solver_type = solvers[random_() % solvers.size()];
  // Ceres's dogleg needs an exact linear solver.
  if (options_.linear_solver_type != ceres::ITERATIVE_SCHUR && Chance(0.2)) {
    options_.trust_region_strategy_type = ceres::DOGLEG;
  }
}

double Instance::Uniform(double low, double high) {
  return low + (high - low) * random_.Uniform();
}

int Instance::Integer(int low, int high) {
  return low + static_cast<int>(random_() % (high - low + 1));
}

bool Instance::Chance(double probability) {
  return random_.Uniform() < probability;
}

Vector Instance::Normal(Index size, double deviation) {
  return deviation * random_.NormalVector(size);
}

Vector Instance::InBox(Index size, double half_width) {
  Vector point(size);
  for (double& coordinate : point) {
    coordinate = Uniform(-half_width, half_width);
  }
  return point;
}

double Instance::Unit() {
  return Chance(1.0 / 3.0) ? 1.0 : std::pow(10.0, Uniform(-3.0, 3.0));
}

Vector Instance::Origin(Index size, double limit) {
  return InBox(size, Chance(1.0 / 3.0) ? 0.0 : limit);
}

int Instance::AddBlock(std::string name, const Vector& truth,
                       const Vector& start, double unit) {
  Block& block = blocks_.emplace_back();
  block.name = std::move(name);
  block.truth = truth;
  block.start = start;
  block.unit = unit;
  block.offset = num_parameters_;
  num_parameters_ += block.size();
  return static_cast<int>(blocks_.size()) - 1;
}

int Instance::AddBlockNear(std::string name, const Vector& truth,
                           double deviation, double unit) {
  return AddBlock(std::move(name), truth,
                  truth + Normal(truth.size(), deviation), unit);
}

int Instance::AddScalar(std::string name, double truth, double start,
                        double unit) {
  return AddBlock(std::move(name), Vector::Constant(1, truth),
                  Vector::Constant(1, start), unit);
}

void Instance::HoldAtTruth(int number) {
  blocks_[number].start = blocks_[number].truth;
  blocks_[number].is_constant = true;
}

void Instance::Measure(std::vector<int> blocks, int size, double deviation,
                       Model model) {
  std::vector<const double*> truth;
  truth.reserve(blocks.size());
  for (const int number : blocks) {
    truth.push_back(blocks_[number].truth.data());
  }
  Vector observed(size);
  model(truth.data(), observed.data());
  observed +=
      Normal(size, deviation * (Chance(outlier_share_) ? kOutlierSize : 1.0));
  terms_.push_back({std::move(blocks), std::move(model), std::move(observed),
                    residual_unit_ / deviation, loss_});
}

void Instance::Penalize(std::vector<int> blocks, int size, Model model) {
  terms_.push_back({std::move(blocks), std::move(model), Vector::Zero(size),
                    residual_unit_, nullptr});
}

void Instance::UseRobustLoss(double outlier_share) {
  outlier_share_ = outlier_share;
  const double scale = kLossScale * residual_unit_;
  if (Chance(1.0 / 3.0)) {
    loss_ = std::make_shared<ceres::HuberLoss>(scale);
  } else if (Chance(0.5)) {
    loss_ = std::make_shared<ceres::CauchyLoss>(scale);
  } else {
    loss_ = std::make_shared<ceres::SoftLOneLoss>(scale);
  }
}

Vector Instance::Start() const {
  Vector x(num_parameters_);
  for (const Block& block : blocks_) {
    x.segment(block.offset, block.size()) = block.unit * block.start;
  }
  return x;
}

const Block& Instance::BlockOf(Index parameter) const {
  return *std::partition_point(
      blocks_.begin(), blocks_.end(), [parameter](const Block& block) {
        return block.offset + block.size() <= parameter;
      });
}

std::vector<Family> ChosenFamilies(const std::string& names) {
  std::vector<Family> all = GeometryFamilies();
  const std::vector<Family> more = SignalFamilies();
  all.insert(all.end(), more.begin(), more.end());
  std::string rule = "the families are";
  for (const Family& family : all) {
    rule += " " + family.name;
  }
  std::vector<Family> chosen;
  for (const std::string_view name : internal::Split(names, ",")) {
    const auto found = std::find_if(
        all.begin(), all.end(),
        [name](const Family& family) { return family.name == name; });
    internal::Require(found != all.end(), "--families", name, rule);
    chosen.push_back(*found);
  }
  return chosen.empty() ? all : chosen;
}

Instance Generate(const Family& family, int seed) {
  Instance instance(
      family.structure,
      internal::Hash().Add(family.name).Add(std::to_string(seed)).value());
  family.generate(&instance);
  return instance;
}

}  // namespace ozd::benchmark
