#ifndef OZD_PLUGIN_SURVEY_SURVEY_H_
#define OZD_PLUGIN_SURVEY_SURVEY_H_

#include <optional>
#include <vector>

#include "ozd_plugin/probing/block_probe.h"
#include "ozd_plugin/survey/axis_ladder.h"
#include "ozd_plugin/survey/fine_reach.h"
#include "ozd_plugin/survey/roughness.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {

// What a run knows of its cost: how rough it is, and for each coordinate how
// large a large change is and how far probes must reach to show anything.
class Survey {
 public:
  Survey(Evaluator* evaluator, const Sparsity* sparsity, const Vector& start,
         const Vector& given_scales);

  // The first look. It stays close to the start unless the cost is rough there.
  void Begin(const Sample& start, Random* random);

  // Climbs the axis of each coordinate that is marked with a 1, to learn
  // whether it matters and at what reach. The evaluator sees any lower point
  // that turns up. Returns whether some coordinate proved rough.
  bool Examine(const Sample& at, const Vector& marks);

  // Probes the columns of the smooth coordinates along the axes, and makes the
  // others zero. What it finds keeps the survey current.
  void ProbeFinely(const Sample& at, Differences differences,
                   BlockJacobian* jacobian);

  // Probes every column along random frames, at least this many scales wide.
  void ProbeWidely(const Sample& at, double radius, Random* random,
                   BlockJacobian* jacobian);

  // 1 for the coordinates that fine probes have not seen at work, though their
  // terms have something to lose.
  const Vector& doubts() const { return doubts_; }

  // 1 for the coordinates that Examine found to change nothing.
  const Vector& idle() const { return idle_; }

  bool has_rough_coordinates() const { return rough_reach_.any(); }

  Scales& scales() { return scales_; }
  const Scales& scales() const { return scales_; }
  const Roughness& roughness() const { return roughness_; }
  const FineReach& fine() const { return *fine_; }
  void NoteRandomNoise() { roughness_.random = true; }

  // Sets doubts() from the last fine Jacobian.
  void FindDoubts(const BlockJacobian& jacobian, const Vector& values);

 private:
  Vector NoisePerCoordinate(const Vector& values) const;

  Evaluator* evaluator_;
  const Sparsity* sparsity_;
  BlockProbe probe_;
  Vector first_reach_;
  Scales scales_;
  Roughness roughness_;
  std::optional<FineReach> fine_;
  bool has_scales_ = false;
  Vector rough_reach_;  // 0 for the coordinates that fine probes can see.
  Vector doubts_;
  Vector idle_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_SURVEY_H_
