#ifndef OZD_PLUGIN_GRID_GRID_RULE_H_
#define OZD_PLUGIN_GRID_GRID_RULE_H_

#include <memory>
#include <optional>
#include <vector>

#include "ozd_plugin/constraints/constrained_rule.h"
#include "ozd_plugin/grid/grid_gateway.h"
#include "ozd_plugin/grid/switches.h"

namespace ozd::internal {

// The method for parameters on a grid. It opens with a run of the method for
// continuous ones, whose points it rounds. CONVERGENCE then takes a point that
// nothing here improves:
//
//   - a run on the continuous parameters alone;
//   - one step of any one or two parameters, and the moves along a valley that
//     a quadratic model proposes, or under constraints a linear one;
//   - a step or a few of any parameter, with a short run on all the others;
//   - the same for two steps, of which one mends what the other breaks.
//
// Where the steps of all the parameters simply add up, or noise hides them all,
// single ones are enough.
class GridRule final : public ChoosingRule {
 public:
  GridRule(Evaluator* evaluator, const RuleSetup& setup, const Grid* grid,
           const Sample& start);

  StepReport Step() override;
  double Worth() const override;
  void Settle(Summary* summary) override;
  Vector Multipliers() const override { return multipliers_; }

 private:
  enum class Purpose { OPENING, POLISH, REFIT, GLOBAL };

  // Another rule at work. One of the two is there.
  struct Run {
    StepRule& rule() {
      return constrained ? static_cast<StepRule&>(*constrained) : *plain;
    }

    Purpose purpose = Purpose::OPENING;
    std::int64_t last_evaluation = kUnlimited;
    Reading before;           // The best point when it began.
    bool holds_grid = false;  // All of it.
    Options options;
    std::optional<Subproblem> subproblem;
    std::optional<Controller> plain;
    std::optional<ConstrainedRule> constrained;
  };

  // Pairs and the quadratic model take the square of so many evaluations.
  static constexpr Index kMaxPairedDimension = 40;

  // Single steps are tried so many at a time, for the sake of memory.
  static constexpr Index kNumSidesAtOnce = 256;

  // Under noise: the draws that screen a move, those that read the end of a
  // run, and the most that it takes to compare a point with the best.
  static constexpr int kNumScreeningDraws = 8;
  static constexpr int kManyDraws = 128;
  static constexpr int kMaxDraws = 512;

  // A global run takes at least this many times n + 1 evaluations.
  static constexpr std::int64_t kMinGlobalGradients = 200;

  // What runs next, and what follows from it.
  StepReport Advance();
  std::optional<Stop> Decide();
  std::optional<Stop> Conclude();
  bool FindsNoise();
  void LeavePlateau();
  void Open();
  void FollowOpening();
  void Begin(Purpose purpose, const Vector& x, const Vector& held,
             std::int64_t allowance);
  bool IsRunSpent() const {
    return evaluator_->num_evaluations() >= run_->last_evaluation;
  }
  Vector Standing();
  bool CastsDoubt(const Stop& end) const;
  void EndRun(const std::optional<Stop>& end);
  bool AdoptExact(const Run& run, const Vector& x);
  bool AdoptNoisy(const Run& run, const Vector& x, bool has_ended);
  void NoteGain();
  size_t NumRefits() const;
  void Refit();
  bool IsPromising(const Vector& x);
  void BeginRefit(const Vector& step);
  std::vector<Vector> Exchanges();
  bool has_only_switches() const { return switches_.IsFlip(quanta_); }

  // Moves, in grid_neighbors.cc.
  Sample Evaluate(const Vector& x) override;
  bool FindsNewPoints();
  Index num_sides() const { return 2 * static_cast<Index>(whole_.size()); }
  Matrix AxisSteps(Index first, Index count) const;
  bool TryAxes();
  bool IsSeparable(const Vector& rises);
  Matrix PointsAt(const Vector& x, const Matrix& steps) const;
  void TryNeighbors();
  Room FeasibleRoom(const Vector& x, const Vector& reach);
  bool TryMoves(const Matrix& steps);
  bool TakeBest(const Reading& before, const Batch& batch);
  void FollowGain(const Vector& from);
  Batch Probe(const Vector& x, const Matrix& steps);
  void Redraw(std::int64_t num_draws);
  bool Challenge(Vector x);

  const Grid* grid_;
  StepSetup setup_;
  GridGateway gateway_;
  Random random_;
  Scales scales_;
  Vector quanta_;
  std::vector<Index> whole_;  // The coordinates that have a quantum.
  Switches switches_;
  double top_cost_;  // At the start, or at the foot of its plateau.
  std::unique_ptr<Run> run_;

  // What has been tried from the best point.
  bool has_tried_neighbors_ = false;
  bool are_single_steps_enough_ = false;
  bool is_polished_ = false;
  bool is_polish_next_ = false;  // Before the neighbors.
  size_t num_fruitless_refits_ = 0;
  std::optional<std::vector<Vector>> exchanges_;  // Those that are left.
  Vector multipliers_;                            // From the polish.

  // The next refit: twice an index into whole_, plus 1 to go down; and how many
  // steps it takes.
  size_t turn_ = 0;
  double stride_ = 1.0;

  bool has_followed_opening_ = false;
  bool is_rough_ = false;  // As a run with constraints has found.
  bool has_searched_globally_ = false;
  std::optional<Stop> doubt_;  // Why a run did not converge at the best point.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_GRID_RULE_H_
