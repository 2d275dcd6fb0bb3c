#include "adapters/cli/simulator.h"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <utility>

#include "adapters/cli/files.h"
#include "adapters/cli/messages.h"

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

bool IsInAFile(const Source& source) {
  return !source.file.empty() &&
         (source.name.empty() || source.file != kStandardError);
}

std::string FileOf(const Source& source) {
  return (source.name.empty() ? "--result_file = " : "file ") +
         Quoted(source.file);
}

}  // namespace

Simulator::Simulator(Setup setup)
    : setup_(std::move(setup)), slots_(setup_.names) {
  CheckLimits(setup_.limits);
  if (!setup_.template_dir.empty()) {
    template_.emplace(setup_.template_dir, slots_, setup_.own_files);
  }

  ReadCommand();
  ReadFileNames();
  FindUses();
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

void Simulator::ReadFileNames() {
  for (const Source& source : setup_.sources) {
    const std::string what =
        source.name.empty()
            ? "--result_file"
            : Concat("file of ", Quoted(source.name), " in --outputs");
    try {
      files_.emplace_back(source.file, slots_);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(
          Violation(what, Quoted(source.file), error.what()));
    }
    const fs::path path = fs::path(source.file).lexically_normal();
    Require(!template_ || source.file.empty() ||
                (path.is_relative() && *path.begin() != ".."),
            what, Quoted(source.file), "it must lie in the call's directory");
  }
}

std::vector<const TextTemplate*> Simulator::Texts() const {
  std::vector<const TextTemplate*> texts;
  if (template_) {
    texts = template_->templates();
  }
  for (const TextTemplate& word : words_) {
    texts.push_back(&word);
  }
  return texts;
}

void Simulator::FindUses() {
  uses_.resize(slots_.point_file() + 1);
  for (const TextTemplate* const text : Texts()) {
    for (const TextTemplate::Placeholder& one : text->placeholders()) {
      Use& use = uses_[one.slot];
      if (!one.format) {
        use.formats.clear();
      } else if (!use.is_named || !use.formats.empty()) {
        use.formats.push_back(*one.format);
      }
      use.is_named = has_placeholders_ = true;
    }
  }
  const bool has_point_file = IsNamed(slots_.point_file());
  std::vector<std::string> unused;
  for (size_t i = 0; i < names().size(); ++i) {
    if (has_point_file) {
      uses_[i].formats.clear();
    } else if (!IsNamed(i)) {
      unused.push_back(names()[i]);
    }
  }
  if (has_placeholders_ && !unused.empty()) {
    throw std::invalid_argument(
        Concat("No argument, and no text file of --template_dir, uses ",
               ListOfNames(unused), ". Write {{", unused[0],
               "}} where its value goes, or leave the parameter out."));
  }
}

std::string Simulator::GuardWidths(const double* start) {
  std::string warning;
  for (const TextTemplate* const text : Texts()) {
    for (const TextTemplate::Placeholder& one : text->placeholders()) {
      if (one.format && one.format->Fits(start[one.slot])) {
        fields_.push_back(one);
      } else if (one.format) {
        warning = Concat("The start of ", names()[one.slot], ", ",
                         one.format->Print(start[one.slot]),
                         ", is wider than its format ", one.format->text(),
                         ". A deck with fixed fields would misread it.");
      }
    }
  }
  return warning;
}

int Simulator::num_values() const {
  int count = 0;
  for (const Source& source : setup_.sources) {
    count += source.count;
  }
  return count;
}

const Source* Simulator::SharedSource() const {
  for (size_t k = 0; k < files_.size() && !template_; ++k) {
    if (IsInAFile(setup_.sources[k]) && !files_[k].UsesPointFile()) {
      return &setup_.sources[k];
    }
  }
  return nullptr;
}

std::string Simulator::Label() const {
  std::string label;
  for (const std::string& word : setup_.command) {
    label += Concat(label.empty() ? "'" : " '", word, "'");
  }
  for (const Source& source : setup_.sources) {
    if (source.pattern) {
      label +=
          Concat(source.name.empty() ? " --result_pattern"
                                     : Concat(" ", source.count, " of pattern"),
                 "='", source.pattern->text(), "'");
    }
    if (!source.file.empty()) {
      label += Concat(source.name.empty() ? " --result_file='" : " in '",
                      source.file, "'");
    }
  }
  if (template_ && has_placeholders_) {
    Hash hash;
    for (const TextTemplate* const text : template_->templates()) {
      if (!text->placeholders().empty()) {
        text->AddTo(&hash);
      }
    }
    label += Concat(" with the --template_dir whose placeholder files hash to ",
                    hash.value());
  }
  return label;
}

std::string Simulator::LabelSuffix(
    const std::vector<std::string>& left_out) const {
  Hash order;
  for (const TextTemplate& word : words_) {
    for (const TextTemplate::Placeholder& one : word.placeholders()) {
      order.Add(Concat(" ", one.slot));
    }
  }
  return Concat(
      order.value() != Hash().value()
          ? Concat(" with the parameters in the order that hashes to ",
                   order.value())
          : "",
      template_ ? " and the template's other files:" +
                      template_->DescribeData(left_out)
                : "");
}

// Why the program would read another point, if it would.
std::optional<std::string> Simulator::Misprint(const double* x) const {
  for (const TextTemplate::Placeholder& field : fields_) {
    const double value = x[field.slot];
    const std::vector<NumberFormat>& formats = FormatsOf(field.slot);
    const bool is_exact =
        formats.empty() || std::any_of(formats.begin(), formats.end(),
                                       [value](const NumberFormat& format) {
                                         return format.Round(value) == value;
                                       });
    if (!is_exact || !field.format->Fits(value)) {
      return Concat("The value of ", names()[field.slot], ", ", value,
                    is_exact ? ", is wider than its format "
                             : ", has more digits than its format ",
                    field.format->text(), ", so the program was not run.");
    }
  }
  return std::nullopt;
}

Remark Simulator::Evaluate(const double* x, double* values) {
  if (std::optional<std::string> reason = Misprint(x)) {
    std::fill_n(values, num_values(), kNaN);
    return {std::move(*reason)};
  }
  Outcome outcome;
  const bool was_held_back = admission_.Run([&] {
    try {
      outcome = template_ ? RunInCopy(x) : RunInPlace(x);
    } catch (const std::exception& error) {
      outcome.process = {
          Concat("could not be run: ", error.what()), Fault::MACHINE, {}, {}};
      outcome.process.has_started = false;
    }
    return outcome.process.has_started;
  });
  if (was_held_back) {
    outcome.remark =
        "The system had no room for so many calls at once, so fewer run.";
  }
  if (outcome.process.failure) {
    std::fill_n(values, num_values(), kNaN);
    return FailureReason(setup_.command[0], outcome.process);
  }
  std::copy(outcome.values.begin(), outcome.values.end(), values);
  return {outcome.remark};
}

Simulator::Outcome Simulator::RunInPlace(const double* x) {
  const InputFile input(PointText(x, names().size()));
  const Filling filling{x, input.path()};
  Outcome outcome = Run(filling, {});
  for (const TextTemplate& file : files_) {
    if (std::error_code ignored; file.UsesPointFile()) {
      fs::remove(file.Fill(filling), ignored);
    }
  }
  return outcome;
}

Simulator::Outcome Simulator::RunInCopy(const double* x) {
  const KeptDirectories* const kept = setup_.kept;
  const CallDirectory directory(
      kept != nullptr ? kept->root() : fs::path(TemporaryDirectory()));
  const auto add_file = [&directory](const char* name, std::string_view text) {
    fs::remove(directory.path() / name);  // It may be a link.
    WriteWhole(directory.path() / name, text);
  };
  const Filling filling{x, directory.path() / kPointFileName};
  const std::string point = PointText(x, names().size());
  template_->CopyTo(directory.path(), filling);
  add_file(kPointFileName, point);
  Outcome outcome = Run(filling, directory.path());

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

Simulator::Outcome Simulator::Run(const Filling& filling,
                                  const fs::path& directory) {
  std::vector<std::string> command = setup_.command;
  for (size_t i = 0; i < words_.size(); ++i) {
    command[i] = words_[i].Fill(filling);
  }
  if (!has_placeholders_) {
    command.push_back(filling.point_file);
  }
  ProcessSetup process{directory, ProcessSetup::Errors::TAIL,
                       setup_.seconds_to_stop};
  std::vector<std::optional<OutputFile>> files(files_.size());
  for (size_t k = 0; k < files.size(); ++k) {
    if (IsInAFile(setup_.sources[k])) {
      files[k].emplace(directory / files_[k].Fill(filling));
    } else if (!setup_.sources[k].file.empty()) {
      process.errors = ProcessSetup::Errors::ALL;
    }
  }
  Outcome outcome{RunProcess(command, setup_.limits, process), {}, {}};
  std::optional<std::string>& failure = outcome.process.failure;
  for (size_t k = 0; k < files.size() && !failure; ++k) {
    const Source& source = setup_.sources[k];
    Read(source, files[k], &outcome);
    if (failure && !source.name.empty()) {
      failure = Concat("left out ", Quoted(source.name), ": it ", *failure);
    }
  }
  return outcome;
}

void Simulator::Read(const Source& source,
                     const std::optional<OutputFile>& file, Outcome* outcome) {
  ProcessResult& process = outcome->process;
  if (!file) {
    Parse(source, source.file.empty() ? process.output : process.error,
          outcome);
  } else if (!file->WasWritten()) {
    process.failure = "did not write its " + FileOf(source);
  } else if (const auto text =
                 ReadUpTo(file->path(), setup_.limits.max_output_bytes)) {
    Parse(source, *text, outcome);
    if (process.failure) {
      *process.failure += ". That was in its " + FileOf(source);
    }
  } else {
    process.failure = Concat(
        "wrote more than max_output_bytes = ", setup_.limits.max_output_bytes,
        " to its ", FileOf(source));
    process.fault = Fault::MACHINE;
  }
}

void Simulator::Parse(const Source& source, const std::string& text,
                      Outcome* outcome) {
  ParsedOutput parsed = source.pattern
                            ? source.pattern->Find(text, source.count)
                            : ParseOutput(text, source.count);
  outcome->values.insert(outcome->values.end(), parsed.values.begin(),
                         parsed.values.end());
  outcome->process.failure = std::move(parsed.error);
  if (source.pattern) {
    return;
  }
  if (outcome->process.failure) {
    *outcome->process.failure +=
        " (--result_pattern picks numbers out of a report)";
  } else if (!has_read_a_result_.exchange(true)) {
    if (const auto rival = RivalResult(text, source.count)) {
      outcome->remark = Concat("The program \"", setup_.command[0], "\" ",
                               *rival, ". Choose with --result_pattern.");
    }
  }
}

}  // namespace ozd::internal
