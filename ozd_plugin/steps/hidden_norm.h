// A value that is a norm of something smooth, as a norm of linear functions.
//
// Its tangent plane at any point is one such function. For a maximum of
// magnitudes, the model is the largest magnitude of those planes, as in a
// bundle method. For a length, each plane is a component of the vector inside,
// and Gram and Schmidt's process makes those orthogonal. With one plane, either
// is a magnitude.

#ifndef OZD_PLUGIN_STEPS_HIDDEN_NORM_H_
#define OZD_PLUGIN_STEPS_HIDDEN_NORM_H_

#include "ozd_plugin/core/norms.h"

namespace ozd::internal {

class HiddenNorm {
 public:
  // Where the norm was probed. The vectors are over its own coordinates.
  struct Tangent {
    Vector offset;  // From the center.
    Vector reach;   // How far such offsets go.
    double value;
    Vector gradient;
  };

  // The norm is L2 or MAX.
  HiddenNorm(Norm norm, double value_at_center)
      : norm_(norm), value_(value_at_center) {}

  // Returns whether it has shown another function.
  bool Add(const Tangent& tangent);

  // Adds those facets of a maximum, a step back, that still lie below this one.
  void Inherit(const HiddenNorm& last, const Vector& step, const Vector& reach);

  bool has_overshot() const { return has_overshot_; }
  Norm norm() const { return size() > 1 ? norm_ : Norm::L2; }
  Index size() const { return functions_.rows(); }

  // Of the linear functions. Their norm at the center is the true one.
  Vector Values() const;
  auto Slopes() const { return functions_.rightCols(functions_.cols() - 1); }

 private:
  void Append(const Vector& function);
  // `change` is that of the plane between its own point and the center.
  bool AddFacet(const Vector& plane, const Vector& reach, double change);
  bool AddComponent(const Vector& plane, const Tangent& tangent, double change);

  Norm norm_;
  double value_;
  Matrix functions_;  // Each row is a value at the center, and then the slopes.
  Vector first_offset_;
  bool has_overshot_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_HIDDEN_NORM_H_
