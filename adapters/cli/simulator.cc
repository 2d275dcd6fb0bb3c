#include "adapters/cli/simulator.h"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <utility>

#include "adapters/cli/files.h"
#include "adapters/cli/messages.h"
#include "adapters/cli/output_file.h"
#include "adapters/program/call.h"
#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

// A call's own directory, removed at the end unless it has been moved.
class CallDirectory {
 public:
  explicit CallDirectory(const fs::path& parent) {
    std::string name = fs::absolute(parent) / "ozd-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      const std::string cause = ErrorText(errno);
      throw std::runtime_error(
          Concat("cannot write in \"", parent.native(), "\": ", cause));
    }
    path_ = name;
  }
  CallDirectory(const CallDirectory&) = delete;
  CallDirectory& operator=(const CallDirectory&) = delete;
  ~CallDirectory() { RemoveTree(path_); }

  const fs::path& path() const { return path_; }

 private:
  fs::path path_;
};

bool Uses(const TextTemplate& text, size_t slot) {
  return std::count(text.slots().begin(), text.slots().end(), slot) > 0;
}

}  // namespace

Simulator::Simulator(Setup setup)
    : setup_(std::move(setup)), slots_(setup_.names) {
  CheckLimits(setup_.limits);
  if (!setup_.template_dir.empty()) {
    template_.emplace(setup_.template_dir, slots_, setup_.own_files);
  }
  if (!setup_.result_pattern.empty()) {
    pattern_.emplace(setup_.result_pattern);
  }
  ReadCommand();
  ReadResultFileName();
  CheckUseOfParameters();
}

void Simulator::ReadCommand() {
  if (setup_.arguments == Arguments::LITERAL) {
    return;
  }
  for (std::string word : setup_.command) {
    // A program that the template does not hold is found from here.
    if (words_.empty() && template_ && word.find('/') != std::string::npos &&
        !template_->Holds(word)) {
      word = fs::absolute(word);
    }
    try {
      words_.emplace_back(word, slots_);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(
          Violation("argument", Quoted(word), error.what()));
    }
  }
}

void Simulator::ReadResultFileName() {
  const std::string& name = setup_.result_file;
  try {
    result_file_ = TextTemplate(name, slots_);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(
        Violation("--result_file", Quoted(name), error.what()));
  }
  const fs::path path = fs::path(name).lexically_normal();
  Require(!template_ || name.empty() ||
              (path.is_relative() && *path.begin() != ".."),
          "--result_file", Quoted(name), "it must lie in the call's directory");
}

void Simulator::CheckUseOfParameters() {
  std::vector<const TextTemplate*> texts;
  if (template_) {
    texts = template_->templates();
  }
  for (const TextTemplate& word : words_) {
    texts.push_back(&word);
  }
  std::vector<bool> is_used(slots_.point_file() + 1);
  for (const TextTemplate* const text : texts) {
    for (const size_t slot : text->slots()) {
      is_used[slot] = has_placeholders_ = true;
    }
  }
  std::vector<std::string> unused;
  for (size_t i = 0; i < names().size(); ++i) {
    if (!is_used[i]) {
      unused.push_back(names()[i]);
    }
  }
  if (has_placeholders_ && !is_used[slots_.point_file()] && !unused.empty()) {
    throw std::invalid_argument(
        Concat("No argument, and no text file of --template_dir, uses ",
               ListOfNames(unused), ". Write {{", unused[0],
               "}} where its value goes, or leave the parameter out."));
  }
}

bool Simulator::CallsShareTheResultFile() const {
  return !setup_.result_file.empty() && !template_ &&
         !Uses(result_file_, slots_.point_file());
}

std::string Simulator::Label() const {
  std::string label;
  for (const std::string& word : setup_.command) {
    label += Concat(label.empty() ? "'" : " '", word, "'");
  }
  if (pattern_) {
    label += Concat(" --result_pattern='", setup_.result_pattern, "'");
  }
  if (!setup_.result_file.empty()) {
    label += Concat(" --result_file='", setup_.result_file, "'");
  }
  if (template_ && has_placeholders_) {
    Hash hash;
    for (const TextTemplate* const text : template_->templates()) {
      if (!text->slots().empty()) {
        text->AddTo(&hash);
      }
    }
    label += Concat(" with the --template_dir whose placeholder files hash to ",
                    hash.value());
  }
  return label;
}

Remark Simulator::Evaluate(const double* x, double* values, int num_values) {
  Outcome outcome;
  try {
    outcome = template_ ? RunInCopy(x, num_values) : RunInPlace(x, num_values);
  } catch (const std::runtime_error& error) {
    outcome.process.failure = Concat("could not be run: ", error.what());
    outcome.process.fault = Fault::MACHINE;
  }
  if (outcome.process.failure) {
    std::fill_n(values, num_values, kNaN);
    return FailureReason(setup_.command[0], outcome.process);
  }
  std::copy(outcome.values.begin(), outcome.values.end(), values);
  return {outcome.remark};
}

Simulator::Outcome Simulator::RunInPlace(const double* x, int num_values) {
  const InputFile input(PointText(x, names().size()));
  const std::vector<std::string> texts = slots_.Texts(x, input.path());
  Outcome outcome = Run(texts, {}, num_values);
  if (Uses(result_file_, slots_.point_file())) {
    std::error_code ignored;
    fs::remove(result_file_.Fill(texts), ignored);
  }
  return outcome;
}

Simulator::Outcome Simulator::RunInCopy(const double* x, int num_values) {
  const KeptDirectories* const kept = setup_.kept;
  const CallDirectory directory(
      kept != nullptr ? kept->root() : fs::path(TemporaryDirectory()));
  const auto add_file = [&directory](const char* name, std::string_view text) {
    fs::remove(directory.path() / name);  // It may be a link.
    WriteWhole(directory.path() / name, text);
  };
  const std::vector<std::string> texts =
      slots_.Texts(x, directory.path() / kPointFileName);
  const std::string point = PointText(x, names().size());
  template_->CopyTo(directory.path(), texts);
  add_file(kPointFileName, point);
  Outcome outcome = Run(texts, directory.path(), num_values);

  const std::atomic<bool>* const stop = setup_.limits.stop_requested;
  const bool failed = outcome.process.failure.has_value();
  if (kept != nullptr && !(failed && stop != nullptr && stop->load())) {
    try {
      add_file(kPointFileName, point);  // The program may have changed it.
      add_file("ozd_stdout.txt", outcome.process.output);
      add_file("ozd_stderr.txt", outcome.process.error_tail);
      kept->HandIn(directory.path(),
                   {{x, x + names().size()},
                    failed ? std::vector<double>{kNaN} : outcome.values});
    } catch (const std::runtime_error&) {
      // The values are worth more than the directory.
    }
  }
  return outcome;
}

Simulator::Outcome Simulator::Run(const std::vector<std::string>& texts,
                                  const fs::path& directory, int num_values) {
  std::vector<std::string> command = setup_.command;
  for (size_t i = 0; i < words_.size(); ++i) {
    command[i] = words_[i].Fill(texts);
  }
  if (!has_placeholders_) {
    command.push_back(texts[slots_.point_file()]);
  }
  std::optional<OutputFile> file;
  if (!setup_.result_file.empty()) {
    file.emplace(directory / result_file_.Fill(texts));
  }

  Outcome outcome{RunProcess(command, setup_.limits, directory), {}, {}};
  ProcessResult& process = outcome.process;
  const std::string flag = "--result_file = " + Quoted(setup_.result_file);
  if (process.failure) {
    return outcome;
  }
  if (!file) {
    Read(process.output, num_values, &outcome);
  } else if (!file->WasWritten()) {
    process.failure = "did not write its " + flag;
  } else if (const auto text =
                 ReadUpTo(file->path(), setup_.limits.max_output_bytes)) {
    Read(*text, num_values, &outcome);
    if (process.failure) {
      *process.failure += ". That was in its " + flag;
    }
  } else {
    process.failure = Concat("wrote more than max_output_bytes = ",
                             setup_.limits.max_output_bytes, " to its ", flag);
    process.fault = Fault::MACHINE;
  }
  return outcome;
}

void Simulator::Read(const std::string& text, int num_values,
                     Outcome* outcome) {
  ParsedOutput parsed = pattern_ ? pattern_->Find(text, num_values)
                                 : ParseOutput(text, num_values);
  outcome->values = std::move(parsed.values);
  outcome->process.failure = std::move(parsed.error);
  if (pattern_) {
    return;
  }
  if (outcome->process.failure) {
    *outcome->process.failure +=
        " (--result_pattern picks numbers out of a report)";
  } else if (!has_read_a_result_.exchange(true)) {
    if (const auto rival = RivalResult(text, num_values)) {
      outcome->remark = Concat("The program \"", setup_.command[0], "\" ",
                               *rival, ". Choose with --result_pattern.");
    }
  }
}

}  // namespace ozd::internal
