#ifndef OZD_PLUGIN_CORE_DOMAIN_H_
#define OZD_PLUGIN_CORE_DOMAIN_H_

#include <functional>
#include <utility>
#include <vector>

#include "ozd_plugin/core/chart.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Outside this range, a parameter's magnitude may say nothing of its scale.
constexpr double kSmallMagnitude = 1e-2;
constexpr double kLargeMagnitude = 1e3;

// How far each coordinate of a step may go before it meets a bound.
struct Room {
  // 0 for each coordinate that the gradient presses against a bound, else 1.
  Vector FreeAgainst(const Vector& gradient) const {
    return ((down.array() < 0.0 || gradient.array() < 0.0) &&
            (up.array() > 0.0 || gradient.array() > 0.0))
        .cast<double>();
  }

  // A step to the point at these shares of a box with these widths, which lies
  // around the origin as far as the bounds allow.
  Vector InBox(const Vector& widths, const Vector& shares) const {
    return (-0.5 * widths).cwiseMin(up - widths).cwiseMax(down) +
           widths.cwiseProduct(shares);
  }

  Vector down;  // <= 0
  Vector up;    // >= 0
};

// The set of allowed points: blocks of parameters, their manifolds and bounds.
//
// A point has num_parameters() entries. A step has dimension() entries, called
// coordinates: those of the tangent spaces, less the ones that equal bounds
// pin.
class Domain {
 public:
  static constexpr int kCurved = Chart::kCurved;

  struct Block {
    int offset = 0;
    int size = 0;
    int first_coordinate = 0;
    int num_coordinates = 0;
    Chart chart;
  };

  // Appends a block that starts at `x`. Each bound is empty or as long as `x`.
  void AddBlock(const ConstVectorRef& x, const ConstVectorRef& lower,
                const ConstVectorRef& upper, Chart chart);

  // Keeps every parameter within `distance` of `center`. A flat coordinate gets
  // bounds. A curved block would leave its manifold if it were clamped, so a
  // step that takes it too far fails.
  void Confine(const Vector& center, double distance);

  // A copy with other bounds, one for each parameter. x is any point in it.
  Domain Within(const Vector& x, const Vector& lower,
                const Vector& upper) const;

  // Moves a parameter that equal bounds pin.
  void Pin(Index parameter, double value) {
    lower_[parameter] = upper_[parameter] = value;
  }

  // From now on a step in this flat coordinate multiplies its parameter by the
  // step's exponential, and so never takes it across zero. It counts as curved.
  // Returns false, and does nothing, if it is bounded or lies on a manifold.
  bool MakeLogarithmic(Index coordinate);

  // For an objective that sees its parameters rounded: the nearest value that
  // it can see, within the bounds. Evaluators move every point there.
  using Rounding = std::function<double(Index parameter, double value,
                                        double lower, double upper)>;
  void set_rounding(Rounding rounding) { rounding_ = std::move(rounding); }
  bool rounds() const { return rounding_ != nullptr; }
  void Round(VectorRef x) const;

  // For each coordinate, the way from x to the next such value, or 0.
  Vector Spacings(const Vector& x) const;

  int num_parameters() const { return num_parameters_; }
  int dimension() const { return static_cast<int>(parameter_of_.size()); }
  const std::vector<Block>& blocks() const { return blocks_; }
  bool is_bounded() const { return !lower_.empty(); }
  // Whether a step is simply added to a point.
  bool is_plain() const { return !is_bounded() && !has_manifold_; }
  bool has_manifold() const { return has_manifold_; }

  // The parameter that a coordinate moves, or kCurved.
  int parameter_of(Index coordinate) const { return parameter_of_[coordinate]; }

  // A coordinate's place in its block's tangent space.
  int tangent_index(Index coordinate) const {
    return tangent_index_[coordinate];
  }

  double lower(Index parameter) const {
    return is_bounded() ? lower_[parameter] : -kInfinity;
  }
  double upper(Index parameter) const {
    return is_bounded() ? upper_[parameter] : kInfinity;
  }

  Vector lowers() const;
  Vector uppers() const;

  void Clamp(VectorRef x) const;
  Room RoomAt(const Vector& x) const;

  // Takes a step along the manifolds and clamps the result to the bounds, as
  // Ceres does. A block whose manifold fails is filled with NaN.
  void Move(const double* x, const double* step, double* result) const;
  void MoveBlock(const Block& block, const double* x, const double* step,
                 double* result) const;
  Vector Moved(const Vector& x, const ConstVectorRef& step) const;

 private:
  void AddBounds(const ConstVectorRef& lower, const ConstVectorRef& upper,
                 int size);
  bool MoveOnChart(const Block& block, const double* x, const double* step,
                   double* result) const;

  int num_parameters_ = 0;
  bool has_manifold_ = false;
  std::vector<Block> blocks_;
  std::vector<int> parameter_of_;
  std::vector<int> tangent_index_;  // Within the coordinate's block.
  std::vector<double> lower_;       // Both empty if nothing is bounded.
  std::vector<double> upper_;
  std::vector<char> is_logarithmic_;  // By coordinate. Empty if none is.
  Vector center_;                     // Empty unless confined.
  double distance_ = kInfinity;
  Rounding rounding_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_DOMAIN_H_
