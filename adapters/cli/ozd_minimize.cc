#include <unistd.h>

#include <exception>
#include <iostream>
#include <optional>
#include <utility>

#include "adapters/cli/files.h"
#include "adapters/cli/messages.h"
#include "adapters/cli/monitor.h"
#include "adapters/cli/place.h"
#include "adapters/cli/program_objective.h"
#include "adapters/cli/result_files.h"
#include "adapters/cli/signals.h"
#include "adapters/cli/simulator.h"
#include "adapters/cli/standard_errors.h"
#include "adapters/cli/start.h"
#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"

DEFINE_string(x0, "", "The start, such as 1,-10. Give this or --parameters.");
DEFINE_string(parameters, "",
              "A table with a header: name, start, and optionally lower, "
              "upper, scale and granularity.");
DEFINE_string(template_dir, "",
              "Each call runs in its own copy of this directory, with {{name}} "
              "in its text files replaced by that parameter.");
DEFINE_string(keep_dir, "",
              "Where the copies of the best point and of the first failure are "
              "kept. Needs --template_dir.");
DEFINE_string(result_pattern, "",
              "A regular expression, such as 'cost = (\\S+)'. The values are "
              "the first group of its last matches.");
DEFINE_string(result_file, "",
              "A file in the call's directory to read in place of standard "
              "output.");
DEFINE_int32(
    num_residuals, 0,
    "How many residuals the program prints. The default, 0, is one cost.");
DEFINE_int32(num_inequalities, 0,
             "How many values that must be <= 0 the program prints after the "
             "cost or the residuals.");
DEFINE_int32(num_equalities, 0,
             "How many values that must be 0 it prints after those.");
DEFINE_bool(standard_errors, false,
            "Also reports each parameter's standard error, with more calls "
            "beyond the budget. Needs --num_residuals.");
DEFINE_string(
    loss, "none",
    "For each residual: none, huber, soft_l1, cauchy, arctan or tukey.");
DEFINE_double(loss_scale, 1.0,
              "The residual at which the loss sets in. The default is 1.");
DEFINE_double(timeout_in_seconds,
              ozd::ExternalProgramOptions().timeout_in_seconds,
              "A call that takes longer is killed and counts as failed.");
DEFINE_int64(max_output_bytes, ozd::ExternalProgramOptions().max_output_bytes,
             "A call that prints more is killed and counts as failed. The "
             "default is 16 MiB.");
DEFINE_string(output, "", "A file for the result, as JSON.");
DEFINE_string(plot, "",
              "A file for cost against evaluations, as SVG. Needs gnuplot.");
DEFINE_bool(progress, false,
            "Whether to show progress. The default is to, if standard error is "
            "a terminal.");
DEFINE_bool(
    mpi, false,
    "Under mpirun -n N: rank 0 solves, and the others run the program.");

namespace ozd::internal {
namespace {

constexpr const char* kUsage =
    R"(Usage: ozd_minimize --x0=1,-10 [flags] -- ./simulator [arguments]
       ozd_minimize --parameters=table.csv --template_dir=model \
           --result_pattern='cost = (\S+)' [flags] -- simulator input.deck

Minimizes what a program prints, with no derivatives. The program's last
argument is a file with the point on one line, separated by spaces, unless
{{name}} in its arguments or in the files of --template_dir says where each
parameter goes. After any log lines it prints its cost, or its residuals, and
then its constraints. A non-zero exit marks the point as failed. With residuals
r, the cost is half the sum of loss(r^2). One bound, scale or granularity stands
for all the parameters.

Calls that run at once share the current directory. If the program writes a
scratch file there, use --template_dir, which gives each call its own.

Ctrl-C stops the running programs and reports the best point so far. With
--journal, running the same command again goes on from there.

Exit status: 0 with a result; 1 without one, or if most recent calls failed and
the run gained nothing; 128 plus the signal if interrupted.)";

constexpr int kSignalStatusBase = 128;

// Of each kind of value, so that their sum fits an int.
constexpr int kMaxCount = 500000000;

Start ReadStart(const std::vector<std::string>& command, Options* options) {
  if ((FLAGS_x0.empty() && FLAGS_parameters.empty()) || command.empty()) {
    throw std::invalid_argument(
        "Give a start and a program: ozd_minimize --x0=1,-10 -- ./simulator. "
        "See --help.");
  }
  Require(FLAGS_x0.empty() || FLAGS_parameters.empty(), "--x0",
          Quoted(FLAGS_x0),
          "the table of --parameters gives the start already");
  return FLAGS_x0.empty() ? StartFromTable(FLAGS_parameters, options)
                          : StartFromList(FLAGS_x0, options);
}

Simulator::Setup SimulatorSetup(const std::vector<std::string>& command,
                                const Start& start, const Options& options,
                                const KeptDirectories* kept) {
  Simulator::Setup setup;
  setup.command = command;
  if (!FLAGS_parameters.empty() || !FLAGS_template_dir.empty()) {
    setup.arguments = Simulator::Arguments::WITH_PLACEHOLDERS;
  }
  setup.limits = {FLAGS_timeout_in_seconds, FLAGS_max_output_bytes, StopFlag()};
  setup.names = start.names;
  setup.template_dir = FLAGS_template_dir;
  setup.result_pattern = FLAGS_result_pattern;
  setup.result_file = FLAGS_result_file;
  setup.own_files = {options.journal, FLAGS_output, FLAGS_plot, FLAGS_keep_dir};
  setup.kept = kept;
  return setup;
}

ProgramObjective MakeObjective(Simulator* simulator) {
  for (const auto& [flag, count] :
       {std::pair{"--num_residuals", FLAGS_num_residuals},
        {"--num_inequalities", FLAGS_num_inequalities},
        {"--num_equalities", FLAGS_num_equalities}}) {
    Require(count >= 0 && count <= kMaxCount, flag, count,
            Concat("it must be at least 0 and at most ", kMaxCount));
  }
  auto loss = MakeLoss(FLAGS_loss, FLAGS_loss_scale);
  Require(!loss || FLAGS_num_residuals > 0, "--loss", FLAGS_loss,
          "it needs --num_residuals");
  return {simulator,
          FLAGS_num_residuals,
          {FLAGS_num_inequalities, FLAGS_num_equalities},
          std::move(loss)};
}

std::optional<KeptDirectories> MakeKeptDirectories() {
  if (FLAGS_keep_dir.empty()) {
    return std::nullopt;
  }
  Require(!FLAGS_template_dir.empty(), "--keep_dir", Quoted(FLAGS_keep_dir),
          "it needs --template_dir");
  Require(!AreOneFile(FLAGS_keep_dir, FLAGS_template_dir), "--keep_dir",
          Quoted(FLAGS_keep_dir), "it must not be --template_dir");
  return KeptDirectories(FLAGS_keep_dir);
}

std::optional<ProgressDisplay> MakeDisplay(const Start& start,
                                           const Options& options) {
  if (gflags::GetCommandLineFlagInfoOrDie("progress").is_default
          ? isatty(STDERR_FILENO) != 1
          : !FLAGS_progress) {
    return std::nullopt;
  }
  ProgressDisplay::Limits limits{{}, options.max_solver_time_in_seconds};
  if (options.max_num_evaluations < kUnlimited) {
    limits.num_evaluations = options.max_num_evaluations;
  }
  return ProgressDisplay(&std::cerr, start.names, limits);
}

void CheckConcurrency(const Options& options, const Place& place,
                      const Simulator& simulator) {
  const int num_threads = options.num_concurrent_evaluations;
  Require(num_threads <= 1 || place.num_ranks() == 1,
          "--num_concurrent_evaluations", num_threads,
          "under --mpi each rank runs one call at a time, so start more ranks "
          "instead");
  Require(!simulator.CallsShareTheResultFile() ||
              (num_threads <= 1 && place.num_ranks() <= 2),
          "--result_file", Quoted(FLAGS_result_file),
          "calls that run at once would share it, so it needs --template_dir");
}

void Print(const Result& result, const Vector& errors, const Start& start) {
  const Summary& summary = result.summary;
  if (!summary.IsSolutionUsable()) {
    std::cerr << summary.message << "\n";
    return;
  }
  std::string named;
  std::string list;
  for (Index i = 0; i < result.x.size(); ++i) {
    named += Concat(start.names[i], " = ", result.x[i],
                    errors.size() > 0 && !std::isnan(errors[i])
                        ? " +- " + ScientificText(errors[i], 3)
                        : "",
                    "\n");
    list += Concat(i > 0 ? "," : "", result.x[i]);
  }
  std::cout << summary.FullReport() << "\n"
            << (FLAGS_parameters.empty() && errors.size() == 0 ? ""
                                                               : named + "\n")
            << "x = " << list << std::endl;
}

// The files come first, since whoever reads the output may be gone. Returns
// whether all were written.
bool Report(Result result, const StandardErrors& standard_errors,
            const Start& start, ResultFiles* files) {
  if (standard_errors.obstacle()) {
    result.summary.warnings.push_back("There are no standard errors. " +
                                      *standard_errors.obstacle());
  }
  result.summary.message = InTermsOfFlags(result.summary.message, start.names);
  for (std::string& warning : result.summary.warnings) {
    warning = InTermsOfFlags(warning, start.names);
  }
  const std::vector<std::string> errors =
      files->Write(result, standard_errors.values());
  Print(result, standard_errors.values(), start);
  for (const std::string& error : errors) {
    Warn(error);
  }
  return errors.empty();
}

int Main(int argc, char** argv) {
  auto [options, command] =
      ParseCommandLine(argc, argv, __FILE__, kUsage, OptionFlagUse::OFFERED);
  const Start start = ReadStart(command, &options);
  const std::optional<KeptDirectories> kept = MakeKeptDirectories();
  Simulator simulator(
      SimulatorSetup(command, start, options, kept ? &*kept : nullptr));
  ProgramObjective objective = MakeObjective(&simulator);
  if (options.journal_label.empty()) {
    options.journal_label = simulator.Label();
  }
  options.stop_requested = StopFlag();

  const Place place(FLAGS_mpi ? Place::Kind::MPI_RANKS : Place::Kind::THREADS);
  HandleSignals();
  std::optional<ResultFiles> files;
  if (place.reports()) {
    CheckConcurrency(options, place, simulator);
    files.emplace(ResultFiles::Paths{FLAGS_output, FLAGS_plot, options.journal,
                                     FLAGS_parameters},
                  start.names);
    if (!FLAGS_template_dir.empty() && !FLAGS_parameters.empty() &&
        !simulator.has_placeholders()) {
      Warn(Concat("No argument, and no text file of --template_dir, uses ",
                  ListOfNames(start.names),
                  ". The program's last argument will be the point's file."));
    }
    options.callback = [&files](const Iteration& iteration) {
      files->Record(iteration.num_evaluations, iteration.cost,
                    iteration.parameters);
      return CallbackAction::CONTINUE;
    };
  }

  std::optional<ProgressDisplay> display = MakeDisplay(start, options);
  Monitor monitor(display ? &*display : nullptr, kept ? &*kept : nullptr,
                  files ? &*files : nullptr);
  Task task;
  task.options = &options;
  task.objective = &objective;
  StandardErrors standard_errors;
  if (FLAGS_standard_errors) {
    task.sequel = standard_errors.Plan(objective, options, start.x.size());
  }
  Result result{{}, start.x};
  result.summary = place.Solve(
      [&](const TaskRunner& runner) {
        return MinimizeBlock(task, {}, result.x, runner);
      },
      [&monitor](const Task& whole_task, Dispatcher* dispatcher) {
        return monitor.Run(whole_task, dispatcher);
      });
  if (!files) {
    return 0;  // Any other status would have mpirun cut rank 0's report short.
  }
  const bool succeeded = Report(result, standard_errors, start, &*files) &&
                         result.summary.IsSolutionUsable() &&
                         !monitor.failed_in_vain();
  return StopSignal() != 0 ? kSignalStatusBase + StopSignal()
         : succeeded       ? 0
                           : 1;
}

}  // namespace
}  // namespace ozd::internal

int main(int argc, char** argv) {
  try {
    return ozd::internal::Main(argc, argv);
  } catch (const std::exception& error) {
    ozd::internal::Warn(error.what());
    return 1;
  }
}
