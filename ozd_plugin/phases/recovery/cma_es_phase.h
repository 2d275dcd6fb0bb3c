#ifndef OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_PHASE_H_
#define OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_PHASE_H_

#include <vector>

#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/phases/recovery/cma_es_run.h"

namespace ozd::internal {

// CMA-ES, which steps by the ranks of wide probes. It is slow, and gets on
// where slopes mean nothing: under heavy noise, on terraces and plateaus, and
// along rough walls.
//
// A dense problem is one search. On a sparse one, each block that is in trouble
// has a search of its own, ranked by its own terms, and the blocks of a color
// share their evaluations.
//
// Probes lie at x +- A z_i, for orthogonal z_i with the lengths of normal
// vectors. The step is A sum_i w_i z_i, with weights by rank, and A learns from
// the same ranks.
class CmaEsPhase final : public Phase {
 public:
  // Whether there is anything for it to search.
  static bool IsCalledFor(const Search& search, const Sample& at);

  // Whether some of that is flat.
  static bool HasPlateau(const Search& search, const Sample& at);

  enum class Scope {
    TROUBLE,     // The coordinates that the survey found trouble with.
    BASIN,       // All of them.
    EVERYTHING,  // All, in search of a lower basin than the best point's.
  };

  CmaEsPhase(Search* search, const PhaseStart& start, Scope scope);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  struct Group {
    std::vector<Index> coordinates;
    std::vector<int> blocks;
    TermList terms;
    bool is_flat = false;  // Nothing is known of it but a plateau.
  };

  struct Member {
    Group group;
    CmaEsRun run;
  };

  struct Color {
    std::vector<Member> going_on;
    std::vector<Member> done;
  };

  static std::vector<std::vector<Group>> FindGroups(const Search& search,
                                                    const Sample& at,
                                                    Scope scope);
  CmaEsRun::Setup SetUp(const Group& group, const PhaseStart& start) const;
  void Settle(CmaEsRun::Setup* setup) const;
  CmaEsRun::Setup SetUpGlobally(const Group& group,
                                const PhaseStart& start) const;
  void StepColor(Color* color);
  void ApproachWalls(const std::vector<Member>& members);
  Matrix Costs(const std::vector<Member>& members,
               const std::vector<Matrix>& positions);
  void StandAt(const Vector& x);
  double CostOf(const Group& group, const double* values) const;
  void Place(const Group& group, const ConstVectorRef& position, double* x);

  Search* search_;
  Vector origin_;
  Sample current_;
  BoxWarp warp_;
  std::vector<Color> colors_;
  Vector step_;  // Zero between uses.
  Batch batch_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_RECOVERY_CMA_ES_PHASE_H_
