#ifndef OZD_PLUGIN_PROBING_ROUGHNESS_H_
#define OZD_PLUGIN_PROBING_ROUGHNESS_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Pairs of probes on a ray from one point, at growing radii. How far the values
// depart from a straight line shows their rounding or noise.
class Ladder {
 public:
  Ladder(Evaluator* evaluator, const Sample* at, Vector scales, Random* random);

  // Probes the current rung in a new direction. The first rung also evaluates
  // the point itself again.
  void Probe();

  // Goes up a rung, unless this is the last.
  bool Climb();

  double radius() const { return radius_; }
  bool is_random() const { return is_random_; }

  // For each value: its change over one radius, and its departure from the
  // line. Not finite where a probe failed.
  const Vector& slopes() const { return slopes_; }
  const Vector& errors() const { return errors_; }

 private:
  Evaluator* evaluator_;
  const Sample* at_;
  Vector scales_;
  Random* random_;
  double radius_;
  bool is_random_ = false;
  Vector slopes_;
  Vector errors_;
};

// How a cost behaves at the smallest scales.
struct Roughness {
  // Whether one-sided differences at a tiny radius mean anything.
  bool AllowsFineProbes() const;
  double FineRadius() const;

  // The radius below which a difference is mostly rounding or noise.
  double resolution = kEpsilon;

  // Whether one point gives different values each time.
  bool random = false;
};

// Takes three evaluations of a cost that is smooth in double precision, and a
// few more of a rounded one.
Roughness MeasureRoughness(Evaluator* evaluator, const Sample& at,
                           const Vector& scales, Random* random);

// Whether two evaluations of one point differ by more than a reordered sum
// would.
bool DifferAtRandom(const ConstVectorRef& first, const ConstVectorRef& second);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PROBING_ROUGHNESS_H_
