#include "tests/benchmarks/refute/draw.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "tests/benchmarks/refute/descent.h"

namespace ozd::refute {
namespace {

constexpr int kNumData = 16;
constexpr int kNumSparseParameters = 64;
// Residuals of this share of the data count as an exact fit.
constexpr double kExactShare = 1e-5;

// 2 sqrt(s): the magnitude, written as a loss.
class SharpLoss final : public ceres::LossFunction {
 public:
  void Evaluate(double s, double* rho) const override {
    const double root = std::sqrt(s + 1e-20);
    rho[0] = 2.0 * root;
    rho[1] = 1.0 / root;
    rho[2] = -0.5 / (root * root * root);
  }
};

double RootOfMagnitude(double u) { return std::sqrt(2.0 * std::abs(u)); }

class Composer {
 public:
  Composer(Random* random, Use use) : random_(random), use_(use) {}

  // Empty if it lacks the parts that were asked for, or cannot start.
  std::optional<Program> Compose() {
    ChooseModel();
    ChooseInterface();
    DrawData();
    AddData();
    AddPrior();
    AddBounds();
    AddConstraint();
    AddGrid();
    AddFlaws();
    ChooseStart();
    if (is_kept_out_ != (use_ == Use::KEPT_OUT) ||
        !std::isfinite(
            program_.CleanCost(WithinLimits(program_, program_.start)))) {
      return std::nullopt;
    }
    return std::move(program_);
  }

 private:
  struct Part {
    const char* name;
    Use use;
    std::function<void()> add;
  };

  double Between(double low, double high) {
    return low + (high - low) * random_->Uniform();
  }
  double LogBetween(double low, double high) {
    return low * std::pow(high / low, random_->Uniform());
  }
  Index Below(Index count) { return static_cast<Index>((*random_)() % count); }
  Index size() const { return truth_.size(); }

  template <typename Item>
  Item Pick(std::vector<Item> items) {
    const auto is_barred = [this](const Item& item) {
      return use_ == Use::TUNED && item.use == Use::KEPT_OUT;
    };
    items.erase(std::remove_if(items.begin(), items.end(), is_barred),
                items.end());
    Item item = items[Below(static_cast<Index>(items.size()))];
    is_kept_out_ = is_kept_out_ || item.use == Use::KEPT_OUT;
    program_.parts.emplace_back(item.name);
    return item;
  }

  // Adds one of the parts with this chance, and returns whether it did.
  bool Maybe(double chance, std::vector<Part> parts) {
    if (random_->Uniform() >= chance) {
      return false;
    }
    Pick(std::move(parts)).add();
    return true;
  }

  void ChooseModel() {
    model_ = Pick(Models());
    program_.is_smooth = model_.kind != Model::Kind::LOOK_UP;
    truth_ = Vector::Map(model_.typical.data(),
                         static_cast<Index>(model_.typical.size()));
    for (double& value : truth_) {
      value *= LogBetween(0.6, 1.6);
    }
    program_.units = truth_.cwiseAbs();
  }

  void ChooseInterface() {
    const auto as = [this](Interface interface) {
      return [this, interface] { program_.interface = interface; };
    };
    const Part scalar{"Minimize", Use::TUNED, as(Interface::MINIMIZE)};
    const Part dense{"dense", Use::TUNED, as(Interface::DENSE)};
    Maybe(1.0,
          {scalar,
           scalar,
           scalar,
           scalar,
           scalar,
           dense,
           dense,
           dense,
           dense,
           dense,
           dense,
           dense,
           dense,
           {"batches", Use::TUNED, as(Interface::BATCH)},
           {"GradientProblem", Use::TUNED, as(Interface::GRADIENT_PROBLEM)},
           {"sparse", Use::TUNED, as(Interface::SPARSE)}});
    num_blocks_ = program_.interface == Interface::SPARSE
                      ? 1 + kNumSparseParameters / size()
                      : 1;
    program_.start.resize(num_blocks_ * size());
  }

  void DrawData() {
    times_ = Vector::LinSpaced(kNumData, model_.last_time / kNumData,
                               model_.last_time);
    data_ = times_
                .unaryExpr([this](double t) {
                  return model_.predict(truth_.data(), t);
                })
                .replicate(1, num_blocks_);
    height_ = data_.cwiseAbs().mean();
    scatter_ = height_ * LogBetween(0.003, 0.1);
    if (model_.kind == Model::Kind::SYSTEM) {
      data_.setZero();
      return;
    }
    is_exact_ = Maybe(0.1, {{"exact data", Use::TUNED, [] {}}});
    for (double& datum : data_.reshaped()) {
      datum += is_exact_ ? 0.0 : scatter_ * random_->Normal();
    }
  }

  // A term for each run of `count` data, from the misfits of those.
  void AddTerms(int count, double (*outer)(const double* misfits, int count),
                const std::shared_ptr<ceres::LossFunction>& loss = nullptr) {
    const std::vector<double> least(count, kExactShare * height_);
    for (Index block = 0; block < num_blocks_; ++block) {
      for (int first = 0; first < kNumData; first += count) {
        const auto residual =
            [outer, count, predict = model_.predict,
             times = Vector(times_.segment(first, count)),
             data = Vector(data_.col(block).segment(first, count))](
                const double* x, const double* /*next*/, const Output& output) {
              std::array<double, kNumData> misfits{};
              for (int i = 0; i < count; ++i) {
                misfits[i] = output(predict(x, times[i])) - data[i];
              }
              return outer(misfits.data(), count);
            };
        program_.terms.push_back({block, false, residual, loss});
        program_.least_cost +=
            program_.terms.back().Cost(outer(least.data(), count));
      }
    }
  }

  void AddData() {
    using U = const double*;
    const auto plain = [](U u, int /*count*/) { return u[0]; };
    const auto under = [this, plain](auto loss) {
      return [this, plain, loss] {
        AddTerms(1, plain, std::make_shared<decltype(loss)>(loss));
      };
    };
    const double width = 2.0 * scatter_;
    const bool has_kinks = Maybe(
        0.25, {{"magnitudes", Use::TUNED,
                [this] {
                  AddTerms(1, [](U u, int) { return RootOfMagnitude(*u); });
                }},
               {"sharp loss", Use::TUNED, under(SharpLoss())},
               {"maximum", Use::TUNED,
                [this] {
                  AddTerms(kNumData, [](U u, int count) {
                    return Vector::Map(u, count)
                        .cwiseAbs()
                        .maxCoeff<Eigen::PropagateNaN>();
                  });
                }},
               {"distances", Use::KEPT_OUT,
                [this] {
                  AddTerms(2, [](U u, int) { return std::hypot(u[0], u[1]); });
                }},
               {"sum of norms", Use::KEPT_OUT, [this] {
                  AddTerms(2, [](U u, int) {
                    return RootOfMagnitude(std::hypot(u[0], u[1]));
                  });
                }}});
    program_.is_smooth = program_.is_smooth && !has_kinks;
    if (!has_kinks &&
        !Maybe(0.25, {{"Huber", Use::TUNED, under(ceres::HuberLoss(width))},
                      {"Cauchy", Use::TUNED, under(ceres::CauchyLoss(width))},
                      {"soft L1", Use::KEPT_OUT,
                       under(ceres::SoftLOneLoss(width))}})) {
      AddTerms(1, plain);
    }
  }

  // A term for each parameter, of its value and the next block's, in units.
  void AddToEach(bool sees_next,
                 const std::function<double(double own, double next)>& term) {
    for (Index block = 0; block + (sees_next ? 1 : 0) < num_blocks_; ++block) {
      for (Index j = 0; j < size(); ++j) {
        program_.terms.push_back(
            {block, sees_next,
             [=, unit = program_.units[j]](const double* own,
                                           const double* next,
                                           const Output& /*output*/) {
               return term(own[j] / unit, sees_next ? next[j] / unit : 0.0);
             }});
      }
    }
  }

  void AddPrior() {
    const double weight = scatter_ * LogBetween(0.01, 10.0);
    const auto kinked =
        [this](const std::function<double(double, double)>& term) {
          return [this, term] {
            program_.is_smooth = false;
            AddToEach(false, term);
          };
        };
    Maybe(0.35,
          {{"prior", Use::TUNED,
            [&] {
              AddToEach(false, [weight](double x, double) {
                return weight * (x - 0.5);
              });
            }},
           {"lasso", Use::TUNED, kinked([weight](double x, double) {
              return weight * RootOfMagnitude(x);
            })},
           {"dead zone", Use::KEPT_OUT, kinked([weight](double x, double) {
              return weight * RootOfMagnitude(std::max(std::abs(x) - 0.7, 0.0));
            })}});
    Maybe(num_blocks_ > 1 ? 1.0 : 0.0,
          {{"springs", Use::TUNED,
            [&] {
              AddToEach(true, [weight](double a, double b) {
                return weight * (a - b);
              });
            }},
           {"total variation", Use::KEPT_OUT, [&] {
              program_.is_smooth = false;
              AddToEach(true, [weight](double a, double b) {
                return weight * RootOfMagnitude(a - b);
              });
            }}});
  }

  void AddBounds() {
    Vector& lower = program_.lower;
    Vector& upper = program_.upper;
    const auto box = [&] {
      lower = truth_ - 3.0 * program_.units;
      upper = truth_ + 5.0 * program_.units;
    };
    Maybe(0.25, {{"box", Use::TUNED, box},
                 {"tight box", Use::TUNED,
                  [&] {
                    box();
                    const Index j = Below(size());
                    upper[j] =
                        truth_[j] - Between(0.0, 0.3) * program_.units[j];
                  }},
                 {"no negatives", Use::KEPT_OUT, [&] {
                    lower.setZero(size());
                    upper.setConstant(size(), kInfinity);
                  }}});
  }

  void AddConstraint() {
    const Vector normal = random_->NormalVector(size()).normalized();
    const double offset = Between(-0.1, 0.3);
    const auto add = [this](bool is_equality, auto value) {
      return [this, is_equality, value] {
        for (Index block = 0; block < num_blocks_; ++block) {
          program_.constraints.push_back(
              {block, is_equality,
               [value, truth = truth_,
                units = program_.units](const double* x) {
                 return value(Vector((Vector::Map(x, truth.size()) - truth)
                                         .cwiseQuotient(units)));
               }});
        }
      };
    };
    const auto plane = [=](const Vector& u) { return normal.dot(u) + offset; };
    const auto ball = [=](const Vector& u) {
      return (u + (1.0 + offset) * normal).squaredNorm() - 1.0;
    };
    const auto product = [=](const Vector& u) {
      return (1.0 + u[0]) * (1.0 + u[1]) - 1.0 + offset;
    };
    const bool is_offered =
        size() > 1 && program_.interface != Interface::GRADIENT_PROBLEM;
    Maybe(is_offered ? 0.22 : 0.0,
          {{"half-space", Use::TUNED, add(false, plane)},
           {"ball", Use::TUNED, add(false, ball)},
           {"plane", Use::TUNED, add(true, plane)},
           {"sphere", Use::TUNED, add(true, ball)},
           {"limited product", Use::KEPT_OUT, add(false, product)},
           {"fixed product", Use::KEPT_OUT, add(true, product)}});
  }

  void AddGrid() {
    // Under constraints the last parameter stays continuous, to meet them.
    const Index most = size() - (program_.constraints.empty() ? 0 : 1);
    const auto grid = [this](Index first, Index count, double share) {
      return [=] {
        program_.granularity.setZero(size());
        for (Index j = first; j < first + count; ++j) {
          program_.granularity[j] =
              std::pow(10.0, std::floor(std::log10(share * program_.units[j])));
        }
      };
    };
    Maybe(num_blocks_ == 1 ? 0.12 : 0.0,
          {{"one on a coarse grid", Use::TUNED, grid(Below(most), 1, 0.5)},
           {"a fine grid", Use::TUNED, grid(0, most, 0.003)},
           {"a coarse grid", Use::KEPT_OUT, grid(0, most, 0.2)}});
  }

  void AddFlaws() {
    Flaws& flaws = program_.flaws;
    const double noise = scatter_ * LogBetween(0.001, 0.05);
    Maybe(is_exact_ ? 0.0 : 0.35,
          {{"six digits", Use::TUNED, [&] { flaws.num_digits = 6; }},
           {"seven digits", Use::TUNED, [&] { flaws.num_digits = 7; }},
           {"added noise", Use::TUNED, [&] { flaws.noise = noise; }},
           {"float", Use::KEPT_OUT, [&] { flaws.is_float = true; }},
           {"relative noise", Use::KEPT_OUT, [&] {
              flaws.noise = noise / height_;
              flaws.noise_multiplies = true;
            }}});
  }

  void ChooseStart() {
    Vector& start = program_.start;
    const auto guess = [&] {
      start = truth_
                  .unaryExpr([this](double value) {
                    return value * LogBetween(0.3, 3.0);
                  })
                  .eval()
                  .replicate(num_blocks_, 1);
    };
    Maybe(1.0, {{"zeros", Use::TUNED, [&] { start.setZero(); }},
                {"ones", Use::TUNED, [&] { start.setOnes(); }},
                {"a guess", Use::TUNED, guess},
                {"a datum", Use::TUNED,
                 [&] {
                   start.setOnes();
                   start.reshaped(size(), num_blocks_).row(0) = data_.row(0);
                 }},
                {"all alike", Use::KEPT_OUT,
                 [&] { start.setConstant(truth_.mean()); }},
                {"an earlier result", Use::TUNED, [&] {
                   // From before the last third of the terms were added.
                   Program earlier = program_;
                   earlier.terms.resize(earlier.terms.size() -
                                        earlier.terms.size() / 3);
                   start = Descend(
                       earlier,
                       WithinLimits(program_, truth_.replicate(num_blocks_, 1)),
                       Effort::BRIEF);
                 }}});
  }

  Random* random_;
  Use use_;
  bool is_kept_out_ = false;
  Program program_;
  Model model_;
  Index num_blocks_ = 1;
  Vector truth_;
  Vector times_;
  Matrix data_;  // A column for each block.
  double height_ = 0.0;
  double scatter_ = 0.0;
  bool is_exact_ = false;
};

}  // namespace

Program DrawProgram(int seed, Use use) {
  Random random(Random(2 * static_cast<std::uint64_t>(seed) +
                       (use == Use::TUNED ? 0 : 1))());
  while (true) {
    if (std::optional<Program> program = Composer(&random, use).Compose()) {
      program->seed = seed;
      return std::move(*program);
    }
  }
}

}  // namespace ozd::refute
