#include "tests/benchmarks/disguises/instance.h"

#include <cmath>

namespace ozd::disguises {
namespace {

constexpr double kOutlierShare = 0.05;

// A switch adds this residual when it is on, and lets its coordinate go so far.
constexpr double kCharge = 0.01;
constexpr double kSwitchReach = 5.0;

void Append(double value, Values* values) {
  values->conservativeResize(values->size() + 1);
  (*values)[values->size() - 1] = value;
}

double Exponential(Random* random) { return -std::log1p(-random->Uniform()); }

// Noise that multiplies a cost. Outliers aside, its mean is 1.
double Factor(Disguise kind, Random* random) {
  if (kind == HEAVY) {
    return Exponential(random);
  }
  const double z = random->Normal();
  if (kind == SKEWED) {
    return std::exp(0.5 * z - 0.125);
  }
  return (1.0 + 0.05 * z) * (random->Uniform() < kOutlierShare ? 6.0 : 1.0);
}

// Noise that is added. Its mean is 0, and its deviation about 1.
double Error(Disguise kind, Random* random) {
  if (kind == SKEWED) {
    return Exponential(random) - 1.0;
  }
  const double z = random->Normal();
  if (kind == HEAVY) {
    return z;
  }
  return z * (random->Uniform() < kOutlierShare ? 5.0 : 0.2);
}

double Printed(double value, int num_digits) {
  if (num_digits == 0 || !std::isnormal(value)) {
    return value;
  }
  const double digit = LastDigit(value, num_digits);
  return digit > 0.0 ? digit * std::round(value / digit) : value;
}

// Plateaus and walls are free of noise, as a program's early return would be.
double FixedCost(const Block& block, const Truth& truth) {
  if (truth.region == Truth::UNDEFINED) {
    return kInfinity;
  }
  return truth.region == Truth::PLATEAU ? block.plateau_cost : block.wall_cost;
}

double DisguisedCost(const Block& block, const Truth& truth, Random* random) {
  double cost = truth.cost;
  if (truth.region == Truth::OPEN) {
    for (const Noise& noise : block.noises) {
      cost = noise.added_cost > 0.0
                 ? cost + noise.added_cost * Error(noise.kind, random)
                 : cost * Factor(noise.kind, random);
    }
  } else {
    cost = FixedCost(block, truth);
  }
  return Printed(cost + block.constant, block.num_digits);
}

Values DisguisedResiduals(const Block& block, const Truth& truth,
                          Random* random) {
  Values residuals = truth.residuals;
  const Index size = residuals.size();
  if (truth.region == Truth::OPEN) {
    for (const Noise& noise : block.noises) {
      const double deviation =
          std::sqrt(2.0 * noise.added_cost / static_cast<double>(size));
      for (double& r : residuals) {
        r = deviation > 0.0 ? r + deviation * Error(noise.kind, random)
                            : r * std::sqrt(Factor(noise.kind, random));
      }
    }
    for (Index i = 0; i < block.data.size(); ++i) {
      residuals[i] = Printed(block.data[i] + residuals[i], block.num_digits) -
                     block.data[i];
    }
  } else {
    residuals.setConstant(
        std::sqrt(2.0 * FixedCost(block, truth) / static_cast<double>(size)));
  }
  if (block.constant > 0.0) {
    Append(std::sqrt(2.0 * block.constant), &residuals);
  }
  return residuals;
}

}  // namespace

double LastDigit(double value, int num_digits) {
  return std::pow(10.0,
                  std::floor(std::log10(std::abs(value))) + 1 - num_digits);
}

double Coordinate::Read(const double* x) const {
  return OnStair(ReadFinely(x));
}

double Coordinate::ReadFinely(const double* x) const {
  const double value = x[parameter];
  return (is_logarithmic ? std::log(value / answer) : value - answer) / unit;
}

double Coordinate::OnStair(double u) const {
  return stair > 0.0 ? stair * std::round(u / stair) : u;
}

Values Shape::Residuals(const Values& u) const {
  Values residuals = Values::Zero(rows.rows());
  for (Index j = 0; j < u.size(); ++j) {
    residuals += u[j] * rows.col(j);
  }
  if (kind == VALLEY) {
    const double along = residuals[0];
    residuals -= along * along * bend;
  } else if (kind == FIT) {
    for (double& r : residuals) {
      r = std::expm1(0.5 * r);
    }
  }
  return residuals.cwiseProduct(weights);
}

double Block::Level(const Values& u, double cost) const {
  return plateau_normal.size() > 0 ? plateau_normal.dot(u) : cost;
}

Truth Block::At(const Values& u, double neighbor) const {
  Truth truth;
  truth.residuals = shape.Residuals(u);
  for (Index i = 0; i < scatter.size(); ++i) {
    const double shared = std::sqrt(0.5) * truth.residuals[i];
    truth.residuals[i] = shared + scatter[i];
    Append(shared - scatter[i], &truth.residuals);
  }
  if (coupling > 0.0) {
    Append(coupling * (u[0] - neighbor), &truth.residuals);
  }
  bool is_walled_off = false;
  for (const Wall& wall : walls) {
    const double height = wall.normal.dot(u);
    is_walled_off = is_walled_off || height < wall.curvature * u.squaredNorm();
    Append(wall.push + height, &truth.residuals);
  }
  for (const Constraint& constraint : constraints) {
    if (constraint.wall.push > 0.0) {
      Append(constraint.wall.push + constraint.wall.normal.dot(u),
             &truth.residuals);
    }
  }
  truth.cost = 0.5 * truth.residuals.squaredNorm();
  if (!u.allFinite() || std::isnan(truth.cost)) {
    truth.region = Truth::UNDEFINED;
    truth.cost = kInfinity;
  } else if (is_walled_off) {
    truth.region = Truth::WALLED_OFF;
  } else if (Level(u, truth.cost) > plateau_edge) {
    truth.region = Truth::PLATEAU;
  }
  return truth;
}

Truth Instance::Clean(size_t block, const double* own,
                      const double* next) const {
  Values u;
  for (const Coordinate& coordinate : blocks[block].coordinates) {
    Append(coordinate.Read(own), &u);
  }
  Truth truth =
      blocks[block].At(u, blocks[block].coupling > 0.0
                              ? blocks[block + 1].coordinates[0].Read(next)
                              : 0.0);
  for (const Switch& one : blocks[block].switches) {
    Append(kCharge * own[one.parameter], &truth.residuals);
    truth.cost += 0.5 * std::pow(kCharge * own[one.parameter], 2);
  }
  return truth;
}

Vector Instance::Constraints(const double* x) const {
  const Block& block = blocks[0];
  Values u;
  for (const Coordinate& coordinate : block.coordinates) {
    Append(coordinate.Read(x), &u);
  }
  Values values;
  for (const auto& [wall, slack, limit] : block.constraints) {
    Append(wall.curvature * u.squaredNorm() - wall.normal.dot(u) - slack,
           &values);
  }
  // With a decoy, not all may be on.
  double num_too_many = 0.0;
  for (const Switch& one : block.switches) {
    num_too_many += x[one.parameter];
    if (!one.coordinate) {
      Append(num_too_many, &values);
      continue;
    }
    num_too_many -= 1.0;
    const Coordinate& held = block.coordinates[*one.coordinate];
    const double move = held.ReadFinely(x) - held.ReadFinely(start.data());
    Append(move - kSwitchReach * x[one.parameter], &values);
    Append(-move - kSwitchReach * x[one.parameter], &values);
  }
  return values;
}

Vector Instance::ShowConstraints(const double* x, Random* random) const {
  const Block& block = blocks[0];
  Vector values = Constraints(x);
  double* value = values.data();
  for (const Constraint& constraint : block.constraints) {
    if (run.IsNoisy()) {
      *value += kConstraintNoise * Error(block.noises[0].kind, random);
    }
    *value =
        Printed(constraint.limit + *value, block.num_digits) - constraint.limit;
    ++value;
  }
  return constraint_scale * values;
}

Truth Instance::Clean(size_t block, const Vector& x) const {
  const double* const own = x.data() + blocks[block].offset;
  return Clean(block, own, own + blocks[block].start.size());
}

Values Instance::Show(size_t block, const Truth& truth, Random* random) const {
  if (form == RESIDUALS) {
    return std::sqrt(scale) * DisguisedResiduals(blocks[block], truth, random);
  }
  const double cost = scale * DisguisedCost(blocks[block], truth, random);
  return Values::Constant(1, form == COST ? cost : std::sqrt(2.0 * cost));
}

double Instance::ShownCost(const Vector& x, Random* random) const {
  double cost = 0.0;
  for (size_t block = 0; block < blocks.size(); ++block) {
    const Values values = Show(block, Clean(block, x), random);
    cost += form == COST ? values[0] : 0.5 * values.squaredNorm();
  }
  return cost;
}

}  // namespace ozd::disguises
