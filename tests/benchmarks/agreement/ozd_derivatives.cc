// Plants faults in the derivatives of the agreement benchmark's programs.
//
//   named    CheckDerivatives has the term and its argument, at the start.
//   reached  Under Derivatives::CHECKED, the cost without the fault is within
//            0.1% of where Ceres ends without it, or 1% if the fault is in the
//            values too. Steps move the minimum, so on a staircase it is also
//            enough to be no higher on the steps than that end is. A limit of
//            iterations below Ceres's default is raised to it, for both.
//   alarm    A term with no fault is named. Each program is checked with
//            automatic, central and forward derivatives, at its start and its
//            end. A numeric one that is a tenth off, as in map coordinates, is
//            a fault.
//   bits     With no fault, CHECKED gives Ceres's parameters, verdict and count
//            of iterations.

#include <algorithm>
#include <exception>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd/derivatives.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/agreement/plant.h"
#include "tests/benchmarks/seeds.h"
#include "tests/support/ceres_versions.h"

DEFINE_int32(first_seed, 1, "The first seed of each family. The default is 1.");
DEFINE_int32(num_seeds, 20, "The programs of each family. The default is 20.");
DEFINE_string(families, "", "Such as pnp,icp. The default is all.");
DEFINE_bool(verbose, false, "Describes each miss in a line on stderr.");

namespace ozd::benchmark {
namespace {

using internal::Concat;

constexpr double kNamedTarget = 0.99;
constexpr double kReachedTarget = 0.98;
constexpr double kAlarmTarget = 0.001;

struct Count {
  void Add(bool holds, const std::string& miss) {
    ++all;
    good += holds ? 1 : 0;
    if (!holds && FLAGS_verbose && !miss.empty()) {
      std::cerr << miss << "\n";
    }
  }
  void operator+=(const Count& other) {
    good += other.good;
    all += other.all;
  }
  bool Meets(double share) const { return good >= share * all; }
  std::string Text() const { return Concat(good, " of ", all); }

  int good = 0;
  int all = 0;
};

struct Scores {
  std::array<Count, kPlantNames.size()> named;
  std::array<Count, kPlantNames.size()> reached;
  Count quiet;
  Count bits;
};

Options Checked() {
  Options options;
  options.derivatives = Derivatives::CHECKED;
  return options;
}

double CostAt(const Instance& instance, const Vector& x,
              const Program::Wrapper& wrap = {}) {
  double cost = kInfinity;
  Program(instance, x, wrap)
      .problem()
      ->Evaluate({}, &cost, nullptr, nullptr, nullptr);
  return cost;
}

// Whether a column of the given Jacobian is a tenth off the automatic one.
bool IsOff(const Instance& instance, const Vector& x,
           const DerivativeFault& fault) {
  Program program(instance, x);
  std::vector<ceres::ResidualBlockId> ids;
  program.problem()->GetResidualBlocks(&ids);
  internal::RowMajorMatrix exact(fault.given.rows(), fault.given.cols());
  std::vector<double*> jacobians(
      instance.terms()[fault.residual_block_index].blocks.size());
  jacobians[fault.argument] = exact.data();
  Vector residuals(exact.rows());
  program.problem()->EvaluateResidualBlock(ids[fault.residual_block_index],
                                           false, nullptr, residuals.data(),
                                           jacobians.data());
  return ((fault.given - exact).colwise().norm().array() >
          0.1 * exact.colwise().norm().array())
      .any();
}

void TryWithoutFaults(const Instance& instance, const std::string& name,
                      const Outcome& by_ceres, Scores* scores) {
  const Outcome own =
      Program(instance, instance.Start()).SolveAsWritten(Checked());
  scores->bits.Add(own.x == by_ceres.x && own.verdict == by_ceres.verdict &&
                       own.num_iterations == by_ceres.num_iterations,
                   name + ": other bits than Ceres's");
  const auto numeric =
      [](ceres::NumericDiffMethodType method) -> Program::Wrapper {
    return [method](int /*term*/, Program::Cost cost) {
      return Numeric(std::move(cost), method);
    };
  };
  for (const auto& [kind, wrap] : {std::pair{"automatic", Program::Wrapper()},
                                   {"central", numeric(ceres::CENTRAL)},
                                   {"forward", numeric(ceres::FORWARD)}}) {
    std::string alarms;
    for (const Vector& x : {instance.Start(), by_ceres.x}) {
      DerivativeReport report =
          CheckDerivatives(Program(instance, x, wrap).problem());
      auto& faults = report.faults;
      faults.erase(std::remove_if(faults.begin(), faults.end(),
                                  [&](const DerivativeFault& fault) {
                                    return IsOff(instance, x, fault);
                                  }),
                   faults.end());
      alarms += faults.empty() ? "" : report.FullReport();
    }
    scores->quiet.Add(alarms.empty(), Concat(name, ", ", kind, ": ", alarms));
  }
}

void TryWithFault(const Instance& instance, const std::string& name,
                  Plant plant, std::uint64_t seed, const Outcome& optimum,
                  Scores* scores) {
  Planter planter(&instance, plant, seed);
  Program program(instance, instance.Start(), std::ref(planter));
  if (planter.planted().empty()) {
    return;
  }
  const auto row = static_cast<size_t>(plant);
  const std::string what =
      Concat(name, ", ", kPlantNames[row], " in ", planter.planted().size(),
             " of ", instance.terms().size(), ": ");
  if (plant != Plant::LATE) {
    std::map<int, int> unnamed = planter.planted();
    for (const DerivativeFault& fault :
         CheckDerivatives(program.problem()).faults) {
      const auto found = unnamed.find(fault.residual_block_index);
      if (found != unnamed.end() && (found->second == fault.argument ||
                                     found->second == Planter::kAnyArgument)) {
        unnamed.erase(found);
      }
    }
    for (const auto& [term, argument] : planter.planted()) {
      scores->named[row].Add(
          unnamed.count(term) == 0,
          !unnamed.empty() && term == unnamed.begin()->first
              ? Concat(what, unnamed.size(), " unnamed, as term ", term,
                       " argument ", argument)
              : "");
    }
  }
  const Outcome outcome = program.SolveAsWritten(Checked());
  const double excess = CostAt(instance, outcome.x) / optimum.cost - 1.0;
  Planter again(&instance, plant, seed);
  const bool is_lowest =
      plant == Plant::STAIRCASE &&
      outcome.cost <= CostAt(instance, optimum.x, std::ref(again));
  scores->reached[row].Add(
      is_lowest ||
          excess <= (plant == Plant::STAIRCASE || plant == Plant::NOISE ? 1e-2
                                                                        : 1e-3),
      Concat(what, ceres::TerminationTypeToString(outcome.verdict), " in ",
             outcome.num_iterations, " of ",
             instance.options().max_num_iterations, ", ",
             internal::ScientificText(excess, 1), " above"));
}

int Main() {
  RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  Scores scores;
  for (const Family& family : ChosenFamilies(FLAGS_families)) {
    for (int seed = FLAGS_first_seed; seed < FLAGS_first_seed + FLAGS_num_seeds;
         ++seed) {
      Instance instance = Generate(family, seed);
      const std::string name = Concat(family.name, " seed ", seed);
      const Outcome by_ceres =
          Program(instance, instance.Start()).SolveAsWritten(std::nullopt);
      TryWithoutFaults(instance, name, by_ceres, &scores);
      instance.AllowIterations(ceres::Solver::Options().max_num_iterations);
      const Outcome optimum =
          Program(instance, instance.Start()).SolveAsWritten(std::nullopt);
      for (size_t plant = 0; plant < kPlantNames.size(); ++plant) {
        TryWithFault(instance, name, static_cast<Plant>(plant),
                     internal::Hash().Add(name).Add(kPlantNames[plant]).value(),
                     optimum, &scores);
      }
    }
  }
  std::cout << "| fault | terms named | runs that reached the optimum "
               "|\n|---|--:|--:|\n";
  Count named;
  Count reached;
  for (size_t row = 0; row < kPlantNames.size(); ++row) {
    std::cout << Concat("| ", kPlantNames[row], " | ", scores.named[row].Text(),
                        " | ", scores.reached[row].Text(), " |\n");
    named += scores.named[row];
    reached += scores.reached[row];
  }
  std::cout << Concat(
      "| all | ", named.Text(), " | ", reached.Text(),
      " |\n| target | 99% | 98% |\n\nWith no fault, ", scores.quiet.Text(),
      " programs raised no alarm, where 99.9% must, and ", scores.bits.Text(),
      " got Ceres's bits, where all must.\n");
  return named.Meets(kNamedTarget) && reached.Meets(kReachedTarget) &&
                 scores.quiet.Meets(1.0 - kAlarmTarget) &&
                 scores.bits.Meets(1.0)
             ? 0
             : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(argc, argv, __FILE__,
                                  "Plants faults in the derivatives of "
                                  "generated programs, and counts those "
                                  "that are named and overcome.",
                                  ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
