#ifndef OZD_PLUGIN_SURVEY_SURVEY_H_
#define OZD_PLUGIN_SURVEY_SURVEY_H_

#include <optional>
#include <vector>

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/noise/reading.h"
#include "ozd_plugin/noise/roughness.h"
#include "ozd_plugin/survey/axis_ladder.h"
#include "ozd_plugin/survey/fine_reach.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {

// What a run knows of its cost: its rounding and noise, and for each coordinate
// its scale, the move below which it shows nothing, and whether it matters.
//
// The first survey stays close to the start and guesses the rest. Each fine
// Jacobian keeps it current, and Renew measures it anew.
class Survey {
 public:
  // What Renew found of a coordinate.
  enum class Trait : char { SMOOTH, STEPPED, WALLED, IDLE };

  struct Wall {
    Vector inward;  // For each coordinate: 1 or -1 away from it, or 0.
    double height = kInfinity;  // Of a penalty; infinite for failures.
  };

  Survey(Evaluator* evaluator, const Sparsity* sparsity, const Vector& start,
         const Vector& given_scales);

  // The first survey. `coverage` says which coordinates it measures if the cost
  // is rough.
  enum class Coverage { SUSPECTS, ALL };
  void Begin(const Sample& start, Coverage coverage, Random* random);

  bool has_begun() const { return fine_.has_value(); }

  // A new survey of the coordinates that are marked with a 1. `level` is what a
  // scalar cost may have left to gain. The evaluator sees any lower point that
  // turns up. Returns whether the survey was much mistaken.
  bool Renew(const Sample& at, const Vector& marks, double level,
             Random* random);

  // Takes the cost to be noisy from now on, and measures the noise. Returns the
  // point with its mean values, and measures nothing if that is not ok.
  Sample MeasureNoise(const Draws& draws);

  // For fine probes whatever the roughness. A parameter that has come close to
  // 0 keeps the reach of its start.
  Vector FineReachAt(const Vector& x) const {
    return FirstReach(evaluator_->domain(), x, {}).cwiseMax(first_reach_);
  }

  // Learns from a fine Jacobian, as FineReach::Read does.
  Vector ReadFine(const BlockJacobian& jacobian, const Sample& at,
                  const Vector& reach, Differences differences);

  // Marks the coordinates that this fine Jacobian has not seen at work, though
  // their terms have something to lose.
  void FindDoubts(const BlockJacobian& jacobian, const Vector& values);
  const Vector& doubts() const { return doubts_; }

  // Whether the last such Jacobian had an entry of 0.
  bool has_level_entries() const { return has_level_entries_; }

  // The coordinates whose reach is not 0 move look-ups, whatever else they do.
  void NoteSteps(const Vector& reach);

  // 1 for the values that any such Jacobian saw move. Empty until then.
  const Vector& moves() const { return moves_; }
  // 1 for each coordinate that seemed to move only a prior in the last of them,
  // and left the rest of its terms level.
  const Vector& lone_priors() const { return lone_priors_; }
  // Whether there is one, or a value that is not 0 has never moved.
  bool SuggestsLookUps(const Vector& values) const {
    return lone_priors_.any() ||
           (moves_.size() > 0 &&
            (moves_.array() == 0.0 && values.array() != 0.0).any());
  }

  // 1 for the coordinates with this trait, and 0 for the others.
  Vector Having(Trait trait) const;
  bool Any(Trait trait) const;
  bool All(Trait trait) const;

  // 0 for the coordinates that fine probes would be misled by, and otherwise 1.
  Vector FineMask() const;

  const Vector& resolutions() const { return resolutions_; }

  // The width of each rounded parameter's steps, and 0 for the others.
  const Vector& quanta() const { return quanta_; }

  // Each coordinate's move to the lowest point that the last survey saw.
  const Vector& best_steps() const { return best_steps_; }

  // For each that was flat one way, the move from x to the nearest value at
  // which it changed something. It is 0 for the others.
  Vector StepsInside(const Vector& x) const;

  // Whether the values have shown coarser steps than double precision has. A
  // kink nearby or a large constant also limits the resolution, and is not
  // that.
  bool is_rounded() const { return is_rounded_ && !roughness_.IsSmooth(); }

  // Whether probes nearby change nothing, and whether the last survey is out of
  // date at x.
  bool IsFlat() const;
  bool HasMovedFar(const Vector& x) const;

  // Whether some parameter's steps are wider than it was large at the start.
  // One that seems idle may then have steps beyond the survey's reach.
  bool HasWideSteps() const {
    return !roughness_.random &&
           (resolutions_.array() > start_sizes_.array()).any();
  }

  // Whether the last survey found a lower point along an axis that is flat the
  // other way.
  bool has_found_way_off_plateau() const { return has_found_way_off_plateau_; }

  const Wall& wall() const { return wall_; }

  // What the last survey took there to be to gain, the change in cost that
  // rounding or steps make at once, and the deviation of one evaluation's
  // random noise.
  double level() const { return level_; }
  double jump() const { return jump_; }
  double cost_noise() const { return cost_noise_; }
  // That of a scalar at the start, or 0.
  double first_cost_noise() const { return first_cost_noise_; }

  // The rounding error of each value. It is taken to have shrunk with the
  // values since it was measured, as that of printed digits does.
  Vector RoundingAt(const Sample& at) const {
    return std::fmin(at.values.norm() / measured_size_, 1.0) *
           roughness_.errors;
  }

  Scales& scales() { return scales_; }
  const Scales& scales() const { return scales_; }
  const Roughness& roughness() const { return roughness_; }
  const FineReach& fine() const { return *fine_; }

 private:
  std::vector<AxisFinding> Climb(const Sample& at, const Vector& marks,
                                 Ladder::Depth depth, double level);
  Vector TakeLogarithms(const std::vector<AxisFinding>& findings);
  void TryBestSteps(const Sample& at, const std::vector<AxisFinding>& findings);
  Trait TraitOfLookUp(bool seems_walled) const;
  double LeastScale(Index j) const;
  void MeasureRoughnessAt(const Sample& at, Random* random);

  Evaluator* evaluator_;
  const Sparsity* sparsity_;
  BlockProbe probe_;
  Vector first_reach_;
  Scales scales_;
  Roughness roughness_;
  double measured_size_ = 0.0;  // Of the values, when that was measured.
  std::optional<FineReach> fine_;
  bool is_rounded_ = false;
  bool has_level_entries_ = true;
  Vector look_up_reach_;
  bool has_scales_ = false;
  bool has_found_way_off_plateau_ = false;
  std::vector<Trait> traits_;
  Vector resolutions_;
  Vector quanta_;
  Vector doubts_;
  Vector lone_priors_;
  Vector moves_;
  Vector surveyed_at_;  // The coordinates at the last survey, and their scales.
  Vector surveyed_scales_;
  Vector start_;
  Vector start_sizes_;
  Vector best_steps_;
  Vector steps_inside_;
  Wall wall_;
  double level_ = 0.0;
  double jump_ = 0.0;
  double least_noise_ = 0.0;
  double cost_noise_ = 0.0;
  double first_cost_noise_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_SURVEY_H_
