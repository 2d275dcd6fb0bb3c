#ifndef OZD_PLUGIN_SURVEY_JACOBIAN_PROBER_H_
#define OZD_PLUGIN_SURVEY_JACOBIAN_PROBER_H_

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/survey/survey.h"

namespace ozd::internal {

// Builds block Jacobians, reaching as far in each coordinate as the survey
// says.
class JacobianProber {
 public:
  JacobianProber(Evaluator* evaluator, const Sparsity* sparsity, Survey* survey)
      : evaluator_(evaluator), survey_(survey), probe_(evaluator, sparsity) {}

  // Probes the smooth coordinates along the axes, and leaves the other columns
  // zero. What it finds keeps the survey current.
  void Fine(const Sample& at, Differences differences, BlockJacobian* jacobian);

  // Probes along random frames, at least this many scales wide.
  void Wide(const Sample& at, double radius, Random* random,
            BlockJacobian* jacobian);

 private:
  Evaluator* evaluator_;
  Survey* survey_;
  BlockProbe probe_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_JACOBIAN_PROBER_H_
