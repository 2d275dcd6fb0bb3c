#include "ozd_plugin/steps/samplers.h"

#include <Eigen/QR>
#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

namespace ozd::internal {
namespace {

constexpr double kTwoPi = 6.283185307179586;

// A frame that takes more multiplications, and so about a second, is formed a
// few columns at a time. A limit can then fire in between.
constexpr double kMaxWorkAtOnce = 2e9;
constexpr int kNumColumnsAtOnce = 64;

// Columns of a matrix, taken at random without replacement. The first l columns
// of a reflector would stay close to the first l axes, and the other parameters
// would barely move.
class ColumnChoice {
 public:
  void Draw(int dimension, int count, Random* random) {
    order_.resize(dimension);
    std::iota(order_.begin(), order_.end(), 0);
    for (int i = 0; i < count; ++i) {
      std::swap(order_[i], order_[std::uniform_int_distribution<int>(
                               i, dimension - 1)(*random)]);
    }
  }

  int operator[](int index) const { return order_[index]; }

 private:
  std::vector<int> order_;
};

// Householder QR of a Gaussian matrix meets a fresh Gaussian vector at each
// column, so the reflectors are drawn directly and R is never formed (Stewart's
// method).
class HaarReflectors {
 public:
  HaarReflectors(Index rows, Index columns, Random* random)
      : reflectors_(rows, columns), coefficients_(columns), signs_(columns) {
    for (Index j = 0; j < columns; ++j) {
      auto column = reflectors_.col(j).tail(rows - j);
      random->FillNormal(column);
      double diagonal = 0.0;
      column.makeHouseholderInPlace(coefficients_[j], diagonal);
      // Q is Haar only once the signs of R's diagonal are folded into it.
      signs_[j] = diagonal < 0.0 ? -1.0 : 1.0;
    }
  }

  // As many of those columns of Q as there are.
  Matrix Columns(Index first, Index count) const {
    const Index rows = reflectors_.rows();
    count = std::min(count, signs_.size() - first);
    auto sequence = Eigen::householderSequence(reflectors_, coefficients_);
    Matrix q;
    if (count == rows) {
      q = sequence;
    } else {
      q = sequence.setLength(first + count) *
          Matrix::Identity(rows, first + count).rightCols(count);
    }
    q *= signs_.segment(first, count).asDiagonal();
    return q;
  }

 private:
  Matrix reflectors_;
  Vector coefficients_;
  Vector signs_;
};

class QrSampler final : public DirectionSampler {
 public:
  void Draw(int dimension, int num_directions, std::uint64_t seed) override {
    Random random(seed);
    reflectors_.emplace(dimension, num_directions, &random);
    const double work = 1.0 * dimension * num_directions * num_directions;
    width_ = work > kMaxWorkAtOnce ? kNumColumnsAtOnce : num_directions;
    first_ = 0;
    directions_ = reflectors_->Columns(0, width_);
  }

  void Direction(int index, VectorRef direction) const override {
    if (const int first = index - index % width_; first != first_) {
      first_ = first;
      directions_ = reflectors_->Columns(first, width_);
    }
    direction = directions_.col(index - first_);
  }

 private:
  std::optional<HaarReflectors> reflectors_;
  int width_ = 0;
  mutable int first_ = 0;
  mutable Matrix directions_;
};

class HouseholderSampler final : public DirectionSampler {
 public:
  explicit HouseholderSampler(int num_reflectors)
      : num_reflectors_(num_reflectors) {}

  void Draw(int dimension, int num_directions, std::uint64_t seed) override {
    Random random(seed);
    normals_.resize(dimension, num_reflectors_);
    random.FillNormal(normals_);
    for (auto normal : normals_.colwise()) {
      normal.normalize();
    }
    columns_.Draw(dimension, num_directions, &random);
  }

  void Direction(int index, VectorRef direction) const override {
    const int axis = columns_[index];
    direction = -2.0 * normals_(axis, 0) * normals_.col(0);
    direction[axis] += 1.0;
    for (int i = 1; i < num_reflectors_; ++i) {
      direction -= 2.0 * normals_.col(i).dot(direction) * normals_.col(i);
    }
  }

 private:
  int num_reflectors_;
  Matrix normals_;
  ColumnChoice columns_;
};

// Stage s turns each pair of coordinates 2^s apart by one angle. Where d is no
// power of two, a coordinate whose partner would lie past the end sits the
// stage out, which keeps the product orthogonal.
class ButterflySampler final : public DirectionSampler {
 public:
  void Draw(int dimension, int num_directions, std::uint64_t seed) override {
    Random random(seed);
    rotations_.clear();
    for (Index stride = 1; stride < dimension; stride *= 2) {
      const double angle = kTwoPi * random.Uniform();
      rotations_.emplace_back(std::cos(angle), std::sin(angle));
    }
    columns_.Draw(dimension, num_directions, &random);
  }

  // Before a stage, the column is zero outside one half of the block that the
  // stage turns, so all the stages together take O(d).
  void Direction(int index, VectorRef direction) const override {
    const Index axis = columns_[index];
    direction.setZero();
    direction[axis] = 1.0;
    Index stride = 1;
    for (const auto& [cosine, sine] : rotations_) {
      const Index begin = axis - axis % (2 * stride);
      const Index end = std::min(begin + stride, direction.size() - stride);
      for (Index i = begin; i < end; ++i) {
        const double first = direction[i];
        const double second = direction[i + stride];
        direction[i] = cosine * first + sine * second;
        direction[i + stride] = cosine * second - sine * first;
      }
      stride *= 2;
    }
  }

 private:
  std::vector<std::pair<double, double>> rotations_;
  ColumnChoice columns_;
};

// Independent directions, each made on demand from a seed of its own.
class IndependentSampler final : public DirectionSampler {
 public:
  explicit IndependentSampler(SamplerType type) : type_(type) {}

  void Draw(int /*dimension*/, int num_directions,
            std::uint64_t seed) override {
    seeds_.resize(num_directions);
    std::generate(seeds_.begin(), seeds_.end(), Random(seed));
  }

  void Direction(int index, VectorRef direction) const override {
    Random(seeds_[index]).FillNormal(direction);
    if (type_ == SamplerType::SPHERICAL) {
      direction.normalize();
    }
  }

 private:
  SamplerType type_;
  std::vector<std::uint64_t> seeds_;
};

}  // namespace

Matrix HaarMatrix(Index rows, Index columns, Random* random) {
  return HaarReflectors(rows, columns, random).Columns(0, columns);
}

std::unique_ptr<DirectionSampler> MakeSampler(SamplerType type,
                                              int num_reflectors) {
  switch (type) {
    case SamplerType::HOUSEHOLDER:
      return std::make_unique<HouseholderSampler>(num_reflectors);
    case SamplerType::BUTTERFLY:
      return std::make_unique<ButterflySampler>();
    case SamplerType::GAUSSIAN:
    case SamplerType::SPHERICAL:
      return std::make_unique<IndependentSampler>(type);
    case SamplerType::QR:
      break;
  }
  return std::make_unique<QrSampler>();
}

}  // namespace ozd::internal
