#include <unistd.h>

#include <atomic>
#include <csignal>
#include <exception>
#include <iostream>
#include <utility>

#include "adapters/cli/program_objective.h"
#include "adapters/cli/result_files.h"
#include "adapters/flags/command_line.h"
#include "adapters/flags/option_flags.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"

#ifdef OZD_HAS_MPI
#include "adapters/mpi/mpi_runner.h"
#endif

DEFINE_string(x0, "", "The start, such as 1,-10. Required.");
DEFINE_int32(
    num_residuals, 0,
    "How many residuals the program prints. The default, 0, is one cost.");
DEFINE_string(
    loss, "none",
    "For each residual: none, huber, soft_l1, cauchy, arctan or tukey.");
DEFINE_double(loss_scale, 1.0,
              "The residual at which the loss sets in. The default is 1.");
DEFINE_double(timeout_in_seconds,
              ozd::ExternalProgramOptions().timeout_in_seconds,
              "A call that takes longer is killed and counts as failed.");
DEFINE_int64(max_output_bytes, ozd::ExternalProgramOptions().max_output_bytes,
             "So is a call that prints more. The default is 16 MiB.");
DEFINE_string(output, "", "A file for the result, as JSON.");
DEFINE_string(plot, "",
              "A file for cost against evaluations, as SVG. Needs gnuplot.");
DEFINE_bool(progress, false,
            "Shows progress even if standard error is no terminal.");
DEFINE_bool(
    mpi, false,
    "Under mpirun -n N: rank 0 solves, and the others run the program.");

namespace ozd::internal {
namespace {

constexpr const char* kUsage =
    R"(Usage: ozd_minimize --x0=1,-10 [flags] -- ./simulator [arguments]

Minimizes what a program prints, with no derivatives. The program's last
argument is a file with the point on one line, separated by spaces. It prints its
cost, or its residuals, after any log lines. A non-zero exit marks the point as
failed. With residuals r, the cost is half the sum of loss(r^2).

Ctrl-C stops the running programs and reports the best point so far. With
--journal, running the same command again goes on from there.

Exit status: 0 with a result, 1 without one, 128 plus the signal if interrupted.)";

std::atomic<bool> stop_requested = false;
std::atomic<int> stop_signal = 0;

void RequestStop(int signal_number) {
  stop_signal = signal_number;
  stop_requested = true;
}

void HandleSignals() {
  for (const int signal_number : {SIGINT, SIGTERM}) {
    std::signal(signal_number, RequestStop);
  }
  // Under nohup a hang-up must stay ignored.
  if (std::signal(SIGHUP, RequestStop) == SIG_IGN) {
    std::signal(SIGHUP, SIG_IGN);
  }
  // A journal at the limit on file sizes then gives an error, as on a full
  // disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

// Where the evaluations run, and whether this process is the one that reports.
class Place {
 public:
  Place() {
#ifdef OZD_HAS_MPI
    if (FLAGS_mpi) {
      MPI_Init(nullptr, nullptr);
      MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
      runner_ = MpiRunner(MPI_COMM_WORLD);
    }
#else
    Require(!FLAGS_mpi, "--mpi", "true",
            "this ozd_minimize was built without MPI");
#endif
  }
  Place(const Place&) = delete;
  Place& operator=(const Place&) = delete;
  ~Place() {
#ifdef OZD_HAS_MPI
    // After an error the other ranks may be waiting for this one. Exiting
    // without MPI_Finalize has mpirun end them.
    if (FLAGS_mpi && std::uncaught_exceptions() == 0) {
      MPI_Finalize();
    }
#endif
  }

  bool reports() const { return rank_ == 0; }
  const TaskRunner& runner() const { return runner_; }

 private:
  int rank_ = 0;
  TaskRunner runner_ = RunTaskOnThreads;
};

ProgramObjective MakeObjective(const std::vector<std::string>& command,
                               int num_parameters) {
  Require(FLAGS_num_residuals >= 0, "--num_residuals", FLAGS_num_residuals,
          "it must be at least 0");
  auto loss = MakeLoss(FLAGS_loss, FLAGS_loss_scale);
  Require(!loss || FLAGS_num_residuals > 0, "--loss", FLAGS_loss,
          "it needs --num_residuals");
  return {ExternalProgram(command, {FLAGS_timeout_in_seconds,
                                    FLAGS_max_output_bytes, &stop_requested}),
          num_parameters, FLAGS_num_residuals, std::move(loss)};
}

std::string CommandText(const std::vector<std::string>& command) {
  std::string text;
  for (const std::string& word : command) {
    text += Concat(text.empty() ? "'" : " '", word, "'");
  }
  return text;
}

void Report(const Result& result, const Series& costs) {
  const Summary& summary = result.summary;
  if (summary.IsSolutionUsable()) {
    std::cout << summary.FullReport() << "\nx = ";
    for (Index i = 0; i < result.x.size(); ++i) {
      std::cout << (i > 0 ? "," : "") << ExactText(result.x[i]);
    }
    std::cout << std::endl;
  } else {
    std::cerr << summary.message << "\n";
  }
  if (!FLAGS_output.empty()) {
    WriteJson(result, FLAGS_output);
  }
  if (!FLAGS_plot.empty() && summary.IsSolutionUsable()) {
    WriteCostPlot(costs, FLAGS_plot);
  }
}

int Main(int argc, char** argv) {
  auto [options, command] =
      ParseCommandLine(argc, argv, __FILE__, kUsage, OptionFlagUse::OFFERED);
  if (FLAGS_x0.empty() || command.empty()) {
    throw std::invalid_argument(
        "Give a start and a program: ozd_minimize --x0=1,-10 -- ./simulator. "
        "See --help.");
  }
  Result result;
  result.x = ParseList("x0", FLAGS_x0);
  ProgramObjective objective =
      MakeObjective(command, static_cast<int>(result.x.size()));
  if (options.journal_label.empty()) {
    options.journal_label = CommandText(command);
  }
  options.stop_requested = &stop_requested;
  Series costs{"cost", Series::Style::STEPS};
  const bool shows_progress = FLAGS_progress || isatty(STDERR_FILENO) == 1;
  options.callback = [&costs, shows_progress](const Iteration& iteration) {
    costs.Add(static_cast<double>(iteration.num_evaluations), iteration.cost);
    if (shows_progress) {
      std::cerr << ProgressLine(iteration) << "\n";
    }
    return CallbackAction::CONTINUE;
  };

  const Place place;
  HandleSignals();
  Task task;
  task.options = &options;
  task.objective = &objective;
  if (place.reports()) {
    CheckWritable("--output", FLAGS_output, options.journal);
    CheckWritable("--plot", FLAGS_plot, options.journal);
  }
  result.summary = MinimizeBlock(std::move(task), {}, result.x, place.runner());
  if (!place.reports()) {
    return 0;  // Any other status would have mpirun cut rank 0's report short.
  }
  costs.Add(static_cast<double>(result.summary.num_evaluations),
            result.summary.final_cost);
  Report(result, costs);
  return stop_requested                      ? 128 + stop_signal
         : result.summary.IsSolutionUsable() ? 0
                                             : 1;
}

}  // namespace
}  // namespace ozd::internal

int main(int argc, char** argv) {
  try {
    return ozd::internal::Main(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "ozd_minimize: " << error.what() << "\n";
    return 1;
  }
}
