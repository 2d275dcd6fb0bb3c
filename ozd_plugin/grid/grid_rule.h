#ifndef OZD_PLUGIN_GRID_GRID_RULE_H_
#define OZD_PLUGIN_GRID_GRID_RULE_H_

#include <memory>
#include <optional>
#include <vector>

#include "ozd_plugin/constraints/constrained_rule.h"
#include "ozd_plugin/grid/grid_gateway.h"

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
// Where the steps of all the parameters simply add up, single ones are enough.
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
    Reading before;  // The best point when it began.
    Options options;
    std::optional<Subproblem> subproblem;
    std::optional<AutomaticRule> plain;
    std::optional<ConstrainedRule> constrained;
  };

  Sample Evaluate(const Vector& x) override;
  StepReport Advance();
  std::optional<Stop> Decide();
  std::optional<Stop> Conclude();
  void Open();
  void Begin(Purpose purpose, const Vector& x, const Vector& held,
             std::int64_t allowance);
  void EndRun(const std::optional<Stop>& end);
  Vector Standing();
  size_t NumRefits() const;
  void Refit();
  void BeginRefit(const Vector& step);
  std::vector<Vector> Exchanges();
  bool FindsNewPoints();
  bool FindsNoise();
  Index num_sides() const { return 2 * static_cast<Index>(whole_.size()); }
  Matrix AxisSteps(Index first, Index count) const;
  bool TryAxes();
  bool IsSeparable(const Vector& rises);
  Matrix PointsAt(const Vector& x, const Matrix& steps) const;
  bool TryNeighbors();
  bool TryMoves(const Matrix& steps);
  void FollowGain(const Vector& from);
  Batch Probe(const Vector& x, const Matrix& steps);
  bool Challenge(Vector x);
  void NoteGain();

  const Grid* grid_;
  StepSetup setup_;
  GridGateway gateway_;
  Random random_;
  Scales scales_;
  Vector quanta_;
  std::vector<Index> whole_;  // The coordinates that have a quantum.
  double first_cost_;
  std::unique_ptr<Run> run_;

  // What has been tried from the best point.
  bool has_tried_neighbors_ = false;
  bool is_separable_ = false;
  bool is_polished_ = false;
  size_t num_fruitless_refits_ = 0;
  std::optional<std::vector<Vector>> exchanges_;  // Those that are left.
  Vector multipliers_;                            // From the polish.

  // The next refit: twice an index into whole_, plus 1 to go down; and how many
  // steps it takes.
  size_t turn_ = 0;
  double stride_ = 1.0;

  bool is_rough_ = false;  // As a run with constraints has found.
  bool has_searched_globally_ = false;
  std::optional<Stop> doubt_;  // Why a run did not converge at the best point.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_GRID_RULE_H_
