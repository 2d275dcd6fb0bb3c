#ifndef OZD_ADAPTERS_CLI_SIMULATOR_H_
#define OZD_ADAPTERS_CLI_SIMULATOR_H_

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "adapters/cli/admission.h"
#include "adapters/cli/kept_directories.h"
#include "adapters/cli/output_file.h"
#include "adapters/cli/output_table.h"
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
    std::vector<Source> sources;
    double seconds_to_stop = kGraceSeconds;
    std::vector<std::string> own_files;     // What the run itself writes.
    const KeptDirectories* kept = nullptr;  // May be null.
  };

  // Throws std::invalid_argument for whatever shows before the first call.
  explicit Simulator(Setup setup);

  // Writes the values at x, or NaN, and returns why it failed. After a success
  // it may return a remark for the user, which Monitor takes off. Any number of
  // threads may call it at once.
  Remark Evaluate(const double* x, double* values);

  // Those of the sources, one after another.
  int num_values() const;

  // These tell a journal this simulator from others. The second adds what the
  // journals of release 0.2 lack: the order of the parameters in the arguments,
  // and the template's other files, but for those left out.
  std::string Label() const;
  std::string LabelSuffix(const std::vector<std::string>& left_out) const;

  // The formats in which the program sees a parameter. There are none if it can
  // also see it exactly.
  const std::vector<NumberFormat>& FormatsOf(size_t parameter) const {
    return uses_[parameter].formats;
  }
  bool IsNamed(size_t parameter) const { return uses_[parameter].is_named; }

  // From now on, a value that is wider than its format fails the call, as it
  // would be misread in a fixed field. Returns a warning for the formats that
  // even the start does not fit, which are let be.
  std::string GuardWidths(const double* start);

  const std::vector<std::string>& names() const { return slots_.names(); }

  // Otherwise the point's file is the program's last argument.
  bool has_placeholders() const { return has_placeholders_; }

  // A source whose file all calls would write in one place, or null.
  const Source* SharedSource() const;

 private:
  struct Outcome {
    ProcessResult process;
    std::vector<double> values;
    std::string remark;
  };

  struct Use {
    bool is_named = false;
    std::vector<NumberFormat> formats;
  };

  std::vector<const TextTemplate*> Texts() const;
  std::optional<std::string> Misprint(const double* x) const;
  void ReadCommand();
  void ReadFileNames();
  void FindUses();
  Outcome RunInPlace(const double* x);
  Outcome RunInCopy(const double* x);
  Outcome Run(const Filling& filling, const std::filesystem::path& directory);
  void Read(const Source& source, const std::optional<OutputFile>& file,
            Outcome* outcome);
  void Parse(const Source& source, const std::string& text, Outcome* outcome);

  Setup setup_;
  Slots slots_;
  std::optional<TemplateDirectory> template_;

  std::vector<TextTemplate> words_;  // Of the command, unless it is literal.
  std::vector<TextTemplate> files_;  // For each source.
  std::vector<Use> uses_;            // For each slot.
  std::vector<TextTemplate::Placeholder> fields_;
  bool has_placeholders_ = false;
  Admission admission_;
  std::atomic<bool> has_read_a_result_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_SIMULATOR_H_
