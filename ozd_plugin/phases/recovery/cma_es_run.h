#ifndef OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_RUN_H_
#define OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_RUN_H_

#include <vector>

#include "ozd_plugin/steps/cma_es.h"

namespace ozd::internal {

// One run of CMA-ES from start to end. It says how many probes a step takes,
// and when more steps would not pay.
class CmaEsRun {
 public:
  struct Setup {
    Vector widths;
    double widest = 0.0;     // The factor by which ties may widen them.
    double tolerance = 0.0;  // A smaller gain in cost is none.
    int growth = 1;          // Multiplies the pairs of probes.
    bool is_random = false;
    double ceiling = kInfinity;  // A higher cost is a penalty.
    // A run that is closing in on this cost or a higher one ends early, and
    // within `tie` of it counts as closing in.
    double rival = kInfinity;
    double tie = 0.0;

    // Under noise: its deviation at the start, and the cost that the whole run
    // has fallen from if that is to set how far it is averaged.
    double noise = 0.0;
    double top_cost = -kInfinity;

    // It is over when its widths have shrunk by this factor.
    double narrowest = 1e-6;
  };

  explicit CmaEsRun(const Setup& setup);

  // Draws of the center that a step needs, after its probes.
  int num_center_draws() const { return setup_.is_random ? 2 : 0; }
  int num_pairs() const { return num_pairs_; }
  bool is_done() const { return is_done_; }

  // The probes, and then the center.
  Matrix Ask(int num_pairs, Random* random);
  void Tell(Vector costs);

  // Under noise, the center or at the end its recent mean.
  const Vector& estimate() const { return estimate_; }

  // How far its probes reach in each coordinate, and the cost above which one
  // has met a wall.
  Vector Reach() const { return search_.Reach(); }
  double ceiling() const { return ceiling_; }

 private:
  void FollowGains(const Vector& costs, bool ties);
  void FollowNoise(const Vector& costs, const Vector& draws);
  void EndWindow();

  Setup setup_;
  CmaEs search_;
  int num_pairs_;
  int window_;         // Of steps, over which progress is judged.
  int num_steps_ = 0;  // Since the last gain, or in this window.
  int steps_in_the_open_ = 0;
  bool is_done_ = false;
  double lowest_ = kInfinity;
  double lowest_median_ = kInfinity;
  double ceiling_;
  Vector estimate_;
  Vector center_sum_;
  std::vector<double> draws_;  // Of the center, in this window and the last.
  std::vector<double> last_draws_;
  std::vector<double> medians_;  // Of each step's probes in this window.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_RUN_H_
