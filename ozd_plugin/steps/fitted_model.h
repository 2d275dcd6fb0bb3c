#ifndef OZD_PLUGIN_STEPS_FITTED_MODEL_H_
#define OZD_PLUGIN_STEPS_FITTED_MODEL_H_

#include <vector>

#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// A quadratic model of a scalar cost, fitted to whatever points have been
// evaluated, however few or ill placed. It is the smallest change to the last
// model that explains them, where the further and the higher a point lies, the
// less it has to be explained.
//
// Steps and the model are in the coordinates of a frame, which reaches as far
// as the model is trusted.
class FittedModel {
 public:
  // The center starts at 0, and the frame as this multiple of the identity.
  FittedModel(Index dimension, double center_cost, double radius);

  void Add(const Vector& point, double cost);

  // Around the lowest point, and to at least so many of the nearest.
  const Quadratic& Fit(Index min_num_points = 0);

  // The unit step that is most nearly orthogonal to the points nearby, and how
  // well they cover it: about 1 for one point along it.
  struct Gap {
    Vector direction;
    double coverage;
  };
  Gap WidestGap() const;

  void Scale(double factor);

  // Lengthens the frame along what bends least, by the bend to this power.
  void Reshape(double rate);

  Index num_added() const { return costs_.size() - 1; }
  const Vector& center() const { return center_; }
  const Matrix& frame() const { return frame_; }
  const Quadratic& quadratic() const { return model_; }

 private:
  std::vector<Index> Nearest(Index min_num_points) const;

  Vector center_;
  Matrix frame_;
  Matrix inverse_frame_;
  Matrix steps_;  // To each point.
  Vector costs_;
  Quadratic model_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_FITTED_MODEL_H_
