#ifndef OZD_PLUGIN_RULES_FRAME_PHASE_H_
#define OZD_PLUGIN_RULES_FRAME_PHASE_H_

#include "ozd_plugin/probing/box_warp.h"
#include "ozd_plugin/probing/stencil.h"
#include "ozd_plugin/rules/phase.h"

namespace ozd::internal {

enum class FrameMode { MONOTONE, DILATING };

class FramePhase final : public Phase {
 public:
  FramePhase(Search* search, Sample start, double radius, FrameMode mode);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  void Stretch(const Vector& factors);
  void Dilate(const Vector& unit, double factor);
  void Scale(double factor);
  void Bfgs(double curvature);
  void Monotone(PhaseReport* report, double curvature, double mean_bend);
  void Dilating(PhaseReport* report, double curvature);
  void Move(const Vector& step, Sample sample);
  Sample Try(const Vector& step);

  Search* search_;
  FrameMode mode_;
  Sample current_;
  Vector scales_;
  BoxWarp warp_;
  Stencil stencil_;
  Matrix frame_;
  Vector gradient_;
  Vector last_gradient_;
  Vector last_step_;
  double noise_ = 0.0;
  double num_blind_ = 0.0;
  int num_flat_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_FRAME_PHASE_H_
