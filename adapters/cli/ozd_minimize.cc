#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <iostream>
#include <optional>
#include <set>
#include <utility>

#include "adapters/cli/files.h"
#include "adapters/cli/messages.h"
#include "adapters/cli/monitor.h"
#include "adapters/cli/place.h"
#include "adapters/cli/program_objective.h"
#include "adapters/cli/report.h"
#include "adapters/cli/run_files.h"
#include "adapters/cli/signals.h"
#include "adapters/cli/simulator.h"
#include "adapters/cli/standard_errors.h"
#include "adapters/cli/start.h"
#include "adapters/cli/start_from.h"
#include "adapters/flags/command_line.h"
#include "adapters/flags/option_flags.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"

DEFINE_string(x0, "", "The start, such as 1,-10. Give this or --parameters.");
DEFINE_string(parameters, "",
              "A table with a header: name, start, and optionally lower, "
              "upper, scale, granularity, values, type and fixed.");
DEFINE_string(
    outputs, "",
    "A table of what the program prints: name, pattern, and optionally "
    "file, goal, measured, sigma, lower and upper.");
DEFINE_string(
    start_from, "",
    "A history, whose best feasible row is then the start, or the JSON "
    "of a result.");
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
DEFINE_bool(
    standard_errors, false,
    "Whether to find the standard errors and correlations of a fit, with a few "
    "calls of the budget. The default is to, for a fit of --outputs.");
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
DEFINE_string(history, "",
              "A file that gets a row of CSV for each call as it ends.");
DEFINE_string(
    plot, "",
    "A file for a picture of the run and of a fit, as SVG. Needs gnuplot.");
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
           --outputs=outputs.csv [flags] -- simulator input.deck

Minimizes what a program prints, with no derivatives. The program's last
argument is a file with the point on one line, separated by spaces, unless
{{name}} in its arguments or in the files of --template_dir says where each
parameter goes. After any log lines it prints its cost, or its residuals, and
then its constraints, unless --outputs says where to find them. A non-zero exit
marks the point as failed. With residuals r, the cost is half the sum of
loss(r^2). One bound, scale or granularity stands for all the parameters.

Calls that run at once share the current directory. If the program writes a
scratch file there, use --template_dir, which gives each call its own.

Ctrl-C stops the running programs and reports the best point so far. With
--journal, running the same command again goes on from there.

Exit status: 0 with a result; 1 without one, or if most recent calls failed and
the run gained nothing; 128 plus the signal if interrupted.)";

constexpr int kSignalStatusBase = 128;

// Of each kind of value, so that their sum fits an int.
constexpr int kMaxCount = 500000000;

// Open MPI 5 kills its ranks a quarter of a second after it has told them to
// stop, and the result must be written by then.
constexpr double kSecondsToStopOnRanks = 0.05;

RunFiles FilesOf(const Options& options) {
  return {FLAGS_parameters,   FLAGS_outputs,   FLAGS_start_from,
          FLAGS_template_dir, options.journal, FLAGS_output,
          FLAGS_plot,         FLAGS_history,   FLAGS_keep_dir};
}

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

std::vector<Output> ReadOutputs(const Start& start) {
  if (FLAGS_outputs.empty()) {
    return {};
  }
  for (const char* const flag :
       {"result_pattern", "result_file", "num_residuals", "num_inequalities",
        "num_equalities"}) {
    const auto info = gflags::GetCommandLineFlagInfoOrDie(flag);
    RequireOfFlag(info.current_value == info.default_value, flag,
                  info.current_value,
                  "the table of --outputs says that already");
  }
  std::vector<Output> outputs = ReadOutputTable(FLAGS_outputs);
  const std::set<std::string> names(start.names.begin(), start.names.end());
  for (const Output& output : outputs) {
    Require(names.count(output.source.name) == 0, "--outputs",
            Quoted(FLAGS_outputs),
            Concat("the name ", Quoted(output.source.name),
                   " is a parameter's too"));
  }
  return outputs;
}

Scoring MakeScoring(const Start& start, const Options& options) {
  for (const auto& [flag, count] :
       {std::pair{"--num_residuals", FLAGS_num_residuals},
        {"--num_inequalities", FLAGS_num_inequalities},
        {"--num_equalities", FLAGS_num_equalities}}) {
    Require(count >= 0 && count <= kMaxCount, flag, count,
            Concat("it must be at least 0 and at most ", kMaxCount));
  }
  auto loss = MakeLoss(FLAGS_loss, FLAGS_loss_scale);
  const bool has_loss = loss != nullptr;
  Scoring scoring({start.names,
                   options.constraint_tolerance,
                   std::move(loss),
                   ReadOutputs(start),
                   FLAGS_num_residuals,
                   {FLAGS_num_inequalities, FLAGS_num_equalities}});
  Require(!has_loss || scoring.kind() != Objective::Kind::SCALAR, "--loss",
          FLAGS_loss, "it needs --num_residuals, or measurements in --outputs");
  return scoring;
}

std::vector<Source> Sources(const Scoring& scoring, const CommandLine& line) {
  std::vector<Source> sources;
  for (const Output& output : scoring.outputs()) {
    sources.push_back(output.source);
  }
  if (!sources.empty()) {
    return sources;
  }
  Source source{{}, FLAGS_result_file, std::nullopt, scoring.num_values()};
  try {
    if (!FLAGS_result_pattern.empty()) {
      source.pattern.emplace(FLAGS_result_pattern, "--result_pattern =");
    }
  } catch (const std::invalid_argument& error) {
    RequireOfFlag(false, "result_pattern", FLAGS_result_pattern, error.what());
  }
  RequireOfFlag(line.repeated.count("result_pattern") == 0, "result_pattern",
                FLAGS_result_pattern,
                "it was given twice; give each pattern a row of --outputs");
  return {source};
}

Simulator::Setup SimulatorSetup(const CommandLine& line, const Start& start,
                                const Scoring& scoring,
                                const KeptDirectories* kept) {
  Simulator::Setup setup;
  setup.command = line.arguments;
  if (!FLAGS_parameters.empty() || !FLAGS_template_dir.empty() ||
      !FLAGS_outputs.empty()) {
    setup.arguments = Simulator::Arguments::WITH_PLACEHOLDERS;
  }
  setup.limits = {FLAGS_timeout_in_seconds, FLAGS_max_output_bytes, StopFlag()};
  setup.seconds_to_stop = FLAGS_mpi ? kSecondsToStopOnRanks : kGraceSeconds;
  setup.names = start.names;
  setup.template_dir = FLAGS_template_dir;
  setup.sources = Sources(scoring, line);
  setup.own_files = FilesOf(line.options).Written();
  setup.kept = kept;
  return setup;
}

bool WantsErrorBars(const Scoring& scoring, Index degrees_of_freedom) {
  const bool is_fit = scoring.kind() != Objective::Kind::SCALAR;
  if (gflags::GetCommandLineFlagInfoOrDie("standard_errors").is_default) {
    return is_fit && !scoring.outputs().empty() && degrees_of_freedom > 0;
  }
  Require(!FLAGS_standard_errors || is_fit, "--standard_errors", "true",
          "it needs --num_residuals, or measurements in --outputs");
  Require(!FLAGS_standard_errors || degrees_of_freedom > 0, "--standard_errors",
          "true",
          Concat("it needs more residuals than the ",
                 scoring.num_cost_values() - degrees_of_freedom,
                 " parameters that are fitted"));
  return FLAGS_standard_errors;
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
  const Source* const shared = simulator.SharedSource();
  if (shared != nullptr && (num_threads > 1 || place.num_ranks() > 2)) {
    Require(
        false, shared->name.empty() ? "--result_file" : "file in --outputs",
        Quoted(shared->file),
        "calls that run at once would share it, so it needs --template_dir");
  }
}

// What does not stop the run, and is better known before it than after.
void AddAdvice(const Start& start, const Options& options, const Place& place,
               const Simulator& simulator, std::vector<std::string>* warnings) {
  if (!FLAGS_template_dir.empty() && !FLAGS_parameters.empty() &&
      !simulator.has_placeholders()) {
    warnings->push_back(
        Concat("No argument, and no text file of --template_dir, uses ",
               ListOfNames(start.names),
               ". The program's last argument will be the point's file."));
  }
  const int num_workers =
      std::max(options.num_concurrent_evaluations, place.num_ranks() - 1);
  if (num_workers > 1 && options.method == Method::AUTOMATIC &&
      gflags::GetCommandLineFlagInfoOrDie("batch_size").is_default) {
    Warn(Concat("To keep ", num_workers, " workers busy, set --batch_size=",
                num_workers, ". It saves time, and takes more calls."));
  }
}

void NoteGaps(const Scoring& scoring, std::vector<std::string>* warnings) {
  for (const Output& output : scoring.outputs()) {
    const auto count =
        std::count_if(output.measured.begin(), output.measured.end(),
                      [](double value) { return std::isnan(value); });
    if (count > 0) {
      warnings->push_back(Concat(
          "Of the ", output.measured.size(), " measurements of ",
          Quoted(output.source.name), ", ", count, count == 1 ? " is" : " are",
          " missing and left out of the fit."));
    }
  }
}

// The files come first, since whoever reads the output may be gone. Returns
// whether all were written.
bool Publish(Report report, const Start& start,
             const Monitor::Outlets& outlets) {
  Summary& summary = report.result.summary;
  summary.message = InTermsOfFlags(summary.message, start.names);
  for (std::string& warning : summary.warnings) {
    warning = InTermsOfFlags(warning, start.names);
  }
  std::vector<std::string> errors;
  const auto attempt = [&errors](const char* flag, const auto& write) {
    try {
      write();
    } catch (const std::runtime_error& error) {
      errors.push_back(Concat("There is no ", flag, ": ", error.what()));
    }
  };
  if (!FLAGS_output.empty()) {
    attempt("--output", [&] { report.WriteJson(FLAGS_output); });
  }
  if (outlets.plot != nullptr && summary.IsSolutionUsable()) {
    attempt("--plot", [&] { outlets.plot->Write(report); });
  }
  if (outlets.history != nullptr && !outlets.history->error().empty()) {
    errors.push_back("--history stops short: " + outlets.history->error());
  }
  if (summary.IsSolutionUsable()) {
    std::cout << report.Text(FLAGS_parameters.empty()
                                 ? Report::Listing::NUMBERS
                                 : Report::Listing::BY_NAME)
              << std::flush;
  } else {
    std::cerr << summary.message << "\n";
  }
  std::for_each(errors.begin(), errors.end(), Warn);
  return errors.empty();
}

template <typename Part>
Part* OrNull(std::optional<Part>& part) {
  return part ? &*part : nullptr;
}

int Main(int argc, char** argv) {
  ReserveStandardStreams();
  CommandLine line =
      ParseCommandLine(argc, argv, __FILE__, kUsage, OptionFlagUse::OFFERED);
  Options& options = line.options;
  options.stop_requested = StopFlag();
  Start start = ReadStart(line.arguments, &options);
  Scoring scoring = MakeScoring(start, options);
  std::optional<KeptDirectories> kept = MakeKeptDirectories();
  Simulator simulator(SimulatorSetup(line, start, scoring, OrNull(kept)));
  if (!start.doubt.empty() && !simulator.IsNamed(start.names.size() - 1)) {
    throw std::invalid_argument(start.doubt);
  }
  std::vector<std::string> warnings;
  if (!FLAGS_start_from.empty()) {
    warnings = StartFromFile(FLAGS_start_from, scoring, &start);
  }
  if (std::string warning = simulator.GuardWidths(start.x.data());
      !warning.empty()) {
    warnings.push_back(std::move(warning));
  }
  AllowedValues allowed(start, &simulator, options);
  Report report;
  report.scoring = &scoring;
  report.degrees_of_freedom =
      DegreesOfFreedom(scoring, options, start.x.size());
  std::optional<StandardErrors> errors;
  if (WantsErrorBars(scoring, report.degrees_of_freedom)) {
    errors.emplace();
  }

  const Place place(FLAGS_mpi ? Place::Kind::MPI_RANKS : Place::Kind::THREADS);
  HandleSignals();
  std::optional<RunPlot> plot;
  std::optional<History> history;
  if (place.reports()) {
    CheckConcurrency(options, place, simulator);
    FilesOf(options).Check();
    if (kept) {
      FilesOf(options).CheckOutside(*kept);
    }
    if (!FLAGS_plot.empty()) {
      plot.emplace(FLAGS_plot, FLAGS_parameters.empty()
                                   ? std::vector<std::string>()
                                   : start.names);
    }
    if (!FLAGS_history.empty()) {
      history.emplace(FLAGS_history, start.names, &scoring);
    }
    if (options.journal_label.empty()) {
      options.journal_label =
          FilesOf(options).JournalLabel(simulator, &warnings);
    }
    AddAdvice(start, options, place, simulator, &warnings);
    NoteGaps(scoring, &warnings);
    std::for_each(warnings.begin(), warnings.end(), Warn);
  }

  std::optional<ProgressDisplay> display = MakeDisplay(start, options);
  const Monitor::Outlets outlets{OrNull(display), OrNull(kept), OrNull(history),
                                 OrNull(plot)};
  Monitor monitor(&scoring, outlets);
  Study study(&allowed, &scoring);
  ProgramObjective objective(&simulator, scoring);
  Task task;
  task.options = &options;
  task.objective = &objective;
  Result& result = report.result;
  result.x = start.x;
  result.summary = place.Solve(
      [&](const TaskRunner& runner) {
        return MinimizeBlock(task, {}, result.x, runner);
      },
      [&](const Task& whole_task, Dispatcher* dispatcher) {
        Result whole =
            monitor.Run(whole_task, dispatcher, &study, OrNull(errors));
        result.values = whole.values;
        return whole;
      });
  if (!place.reports()) {
    return 0;  // Any other status would have mpirun cut rank 0's report short.
  }
  if (errors && errors->obstacle()) {
    warnings.push_back("There are no standard errors. " + *errors->obstacle());
  } else if (errors) {
    report.standard_errors = errors->values();
    report.correlations = errors->correlations();
  }
  result.summary.warnings.insert(result.summary.warnings.end(),
                                 warnings.begin(), warnings.end());
  report.outputs = study.OutputsAt(result.x);
  const bool succeeded = Publish(report, start, outlets) &&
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
  } catch (const std::bad_alloc&) {
    std::cerr << "ozd_minimize: Memory ran out. A --journal holds the calls so "
                 "far.\n";
    return 1;
  } catch (const std::exception& error) {
    ozd::internal::Warn(error.what());
    return 1;
  }
}
