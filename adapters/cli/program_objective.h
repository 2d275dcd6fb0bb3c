#ifndef OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
#define OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_

#include <string>

#include "adapters/cli/scoring.h"
#include "adapters/cli/simulator.h"

namespace ozd::internal {

// The program, as workers run it and a journal describes it. Named outputs are
// kept as they were printed, so that one journal serves any goal, limits and
// data.
class ProgramObjective final : public Objective {
 public:
  ProgramObjective(Simulator* simulator, const Scoring& scoring)
      : simulator_(simulator),
        kind_(scoring.outputs().empty() ? scoring.kind() : Kind::SQUARES) {
    if (scoring.outputs().empty()) {
      constraints_ = scoring.constraints();
    }
  }

  Kind kind() const override { return kind_; }
  int num_values() const override { return simulator_->num_values(); }
  Remark Evaluate(const double* x, double* values, int /*worker*/) override {
    return simulator_->Evaluate(x, values);
  }
  std::string NameOf(int parameter) const override {
    return simulator_->names()[parameter];
  }

 private:
  Simulator* simulator_;
  Kind kind_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
