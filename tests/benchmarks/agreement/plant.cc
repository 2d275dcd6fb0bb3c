#include "tests/benchmarks/agreement/plant.h"

#include <Eigen/Geometry>
#include <cmath>
#include <utility>
#include <vector>

#include "ceres/dynamic_numeric_diff_cost_function.h"

namespace ozd::benchmark {
namespace {

using internal::RowMajorMatrix;

// In deviations of the measurements' own noise.
constexpr double kQuantum = 0.1;
constexpr double kNoise = 0.01;

constexpr std::array<double, 6> kFactors = {0.05, 0.5, 0.9, 1.2, 2.0, 20.0};
constexpr std::array<double, 3> kShares = {0.0, 0.1, 1.0};
constexpr double kLeastChange = 0.01;

// Evaluates a cost function, and then has its results changed.
class Altered final : public ceres::CostFunction {
 public:
  using Change = std::function<void(double const* const* x, double* residuals,
                                    double** jacobians)>;

  Altered(Program::Cost cost, Change change)
      : cost_(std::move(cost)), change_(std::move(change)) {
    *mutable_parameter_block_sizes() = cost_->parameter_block_sizes();
    set_num_residuals(cost_->num_residuals());
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    const bool ok = cost_->Evaluate(x, residuals, jacobians);
    change_(x, residuals, jacobians);
    return ok;
  }

 private:
  Program::Cost cost_;
  Change change_;
};

struct ValuesOnly {
  bool operator()(double const* const* x, double* residuals) const {
    return cost->Evaluate(x, residuals, nullptr);
  }

  Program::Cost cost;
};

template <ceres::NumericDiffMethodType kMethod>
Program::Cost Differenced(Program::Cost cost) {
  const ceres::CostFunction& inner = *cost;
  auto numeric = std::make_unique<
      ceres::DynamicNumericDiffCostFunction<ValuesOnly, kMethod>>(
      new ValuesOnly{std::move(cost)});
  for (const int size : inner.parameter_block_sizes()) {
    numeric->AddParameterBlock(size);
  }
  numeric->SetNumResiduals(inner.num_residuals());
  return numeric;
}

Matrix PlusJacobian(const Block& block, const double* x) {
  if (!block.manifold) {
    return Matrix::Identity(block.size(), block.size());
  }
  RowMajorMatrix jacobian(block.size(), block.manifold->TangentSize());
  block.manifold->PlusJacobian(x, jacobian.data());
  return jacobian;
}

// A fault in the Jacobian of one argument.
struct Mistake {
  Matrix operator()(const double* x, Matrix jacobian) const {
    const Index i = entry % jacobian.rows();
    const Index j = entry / jacobian.rows() % jacobian.cols();
    switch (plant) {
      case Plant::FACTOR:
        return factor * jacobian;
      case Plant::TRANSPOSE:
        return RowMajorMatrix::Map(jacobian.data(), jacobian.rows(),
                                   jacobian.cols());
      case Plant::ENTRY:
        jacobian(i, j) *= 1.0 - factor;
        return jacobian;
      case Plant::NOT_A_NUMBER:
        jacobian(i, j) = internal::kNaN;
        return jacobian;
      case Plant::SIDE:
        return OnTheOtherSide(x, jacobian);
      default:
        return -jacobian;
    }
  }

  // As for q exp(w), where the manifold has exp(w) q.
  Matrix OnTheOtherSide(const double* x, const Matrix& jacobian) const {
    if (!block->manifold || block->size() != 4) {
      return jacobian;
    }
    const Matrix lift = PlusJacobian(*block, x);
    return jacobian.lazyProduct(lift)
        .eval()
        .lazyProduct(Eigen::Quaterniond(x).toRotationMatrix())
        .eval()
        .lazyProduct(lift.transpose());
  }

  Plant plant;
  const Block* block;
  double factor;
  Index entry;
};

}  // namespace

Program::Cost Numeric(Program::Cost cost, ceres::NumericDiffMethodType method) {
  return method == ceres::CENTRAL
             ? Differenced<ceres::CENTRAL>(std::move(cost))
             : Differenced<ceres::FORWARD>(std::move(cost));
}

Planter::Planter(const Instance* instance, Plant plant, std::uint64_t seed)
    : instance_(instance),
      plant_(plant),
      random_(seed),
      start_(instance->Start()),
      share_(kShares[random_() % kShares.size()]),
      factor_(kFactors[random_() % kFactors.size()]),
      first_term_(static_cast<int>(random_() % instance->terms().size())) {}

Program::Cost Planter::operator()(int term, Program::Cost cost) {
  if (!(random_.Uniform() < share_ ||
        (planted_.empty() && term >= first_term_))) {
    return cost;
  }
  const std::vector<int>& numbers = instance_->terms()[term].blocks;
  const int argument = static_cast<int>(random_() % numbers.size());
  const Block& block = instance_->blocks()[numbers[argument]];
  const int m = cost->num_residuals();
  std::vector<const double*> x;
  x.reserve(numbers.size());
  for (const int number : numbers) {
    x.push_back(&start_[instance_->blocks()[number].offset]);
  }
  RowMajorMatrix right(m, block.size());
  std::vector<double*> jacobians(numbers.size(), nullptr);
  jacobians[argument] = right.data();
  Vector values(m);
  cost->Evaluate(x.data(), values.data(), jacobians.data());

  const Mistake mistake{plant_, &block, factor_,
                        static_cast<Index>(random_() % 10000)};
  const Matrix lift = PlusJacobian(block, x[argument]);
  const Matrix tangent = right.lazyProduct(lift);
  const Matrix changes =
      mistake(x[argument], right).lazyProduct(lift) - tangent;
  bool matters = false;
  for (Index k = 0; k < tangent.cols(); ++k) {
    // What rounding leaves of a slope of 0 is none.
    const double norm = std::max(
        tangent.col(k).norm(), 1e-9 * instance_->residual_unit() / block.unit);
    matters =
        matters || !(changes.col(k).array().abs() <= kLeastChange * norm).all();
  }
  if (block.is_constant || !matters) {
    return cost;
  }

  const bool is_rough = plant_ == Plant::STAIRCASE || plant_ == Plant::NOISE;
  planted_[term] = is_rough ? kAnyArgument : argument;
  const double unit = instance_->residual_unit();
  if (plant_ == Plant::STAIRCASE) {
    const std::vector<int> sizes = cost->parameter_block_sizes();
    return std::make_unique<Altered>(
        std::move(cost), [m, quantum = kQuantum * unit, sizes](
                             auto /*x*/, double* residuals, double** given) {
          for (double& residual : Vector::Map(residuals, m)) {
            residual = quantum * std::round(residual / quantum);
          }
          for (size_t b = 0; given != nullptr && b < sizes.size(); ++b) {
            std::fill_n(given[b], given[b] != nullptr ? m * sizes[b] : 0, 0.0);
          }
        });
  }
  if (plant_ == Plant::NOISE) {
    return Numeric(
        std::make_unique<Altered>(
            std::move(cost),
            [m, unit, random = internal::Random(random_())](
                auto /*x*/, double* residuals, auto /*given*/) mutable {
              Vector::Map(residuals, m) +=
                  kNoise * unit * random.NormalVector(m);
            }),
        ceres::CENTRAL);
  }
  return std::make_unique<Altered>(
      std::move(cost), [=, first = values](double const* const* at,
                                           double* residuals, double** given) {
        // A late fault lies in a branch that the start does not take.
        if (given != nullptr && given[argument] != nullptr &&
            (mistake.plant != Plant::LATE ||
             (Vector::Map(residuals, m) - first).norm() > 0.5 * first.norm())) {
          auto jacobian =
              RowMajorMatrix::Map(given[argument], m, mistake.block->size());
          jacobian = mistake(at[argument], jacobian);
        }
      });
}

}  // namespace ozd::benchmark
