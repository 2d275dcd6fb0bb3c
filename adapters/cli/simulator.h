#ifndef OZD_ADAPTERS_CLI_SIMULATOR_H_
#define OZD_ADAPTERS_CLI_SIMULATOR_H_

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "adapters/cli/kept_directories.h"
#include "adapters/cli/result_pattern.h"
#include "adapters/cli/template_directory.h"
#include "adapters/cli/text_template.h"
#include "adapters/program/process.h"

namespace ozd::internal {

// The user's program: how a point gets to it, and how its values come back.
class Simulator {
 public:
  enum class Arguments { LITERAL, WITH_PLACEHOLDERS };

  // An empty string is a flag that was not given.
  struct Setup {
    std::vector<std::string> command;
    Arguments arguments = Arguments::LITERAL;
    ExternalProgramOptions limits;
    std::vector<std::string> names;
    std::string template_dir;
    std::string result_pattern;
    std::string result_file;
    std::vector<std::string> own_files;     // What the run itself writes.
    const KeptDirectories* kept = nullptr;  // May be null.
  };

  // Throws std::invalid_argument for whatever shows before the first call.
  explicit Simulator(Setup setup);

  // Writes the values at x, or NaN, and returns why it failed. After a success
  // it may return a remark for the user, which Monitor takes off. Any number of
  // threads may call it at once.
  Remark Evaluate(const double* x, double* values, int num_values);

  // Tells a journal this simulator from others.
  std::string Label() const;

  const std::vector<std::string>& names() const { return slots_.names(); }

  // Otherwise the point's file is the program's last argument.
  bool has_placeholders() const { return has_placeholders_; }

  bool CallsShareTheResultFile() const;

 private:
  struct Outcome {
    ProcessResult process;
    std::vector<double> values;
    std::string remark;
  };

  void ReadCommand();
  void ReadResultFileName();
  void CheckUseOfParameters();
  Outcome RunInPlace(const double* x, int num_values);
  Outcome RunInCopy(const double* x, int num_values);
  Outcome Run(const std::vector<std::string>& texts,
              const std::filesystem::path& directory, int num_values);
  void Read(const std::string& text, int num_values, Outcome* outcome);

  Setup setup_;
  Slots slots_;
  std::optional<TemplateDirectory> template_;
  std::optional<ResultPattern> pattern_;
  std::vector<TextTemplate> words_;  // Of the command, unless it is literal.
  TextTemplate result_file_;
  bool has_placeholders_ = false;
  std::atomic<bool> has_read_a_result_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_SIMULATOR_H_
