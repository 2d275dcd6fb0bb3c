// The text of a journal. docs/journal.md describes the format.

#ifndef OZD_PLUGIN_JOURNAL_FORMAT_H_
#define OZD_PLUGIN_JOURNAL_FORMAT_H_

#include <cstddef>
#include <istream>
#include <optional>
#include <string>
#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/recorder.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// What a journal knows of its problem.
struct JournalHeader {
  std::string Text() const;

  int num_parameters = 0;
  int num_values = 0;
  std::vector<std::string> lines;
  const Objective* objective = nullptr;  // For the names in messages.
};

JournalHeader DescribeProblem(const Domain& domain, const Objective& objective,
                              const Vector& start, const std::string& label);

// Whether the text is a journal with this label.
bool HasLabel(std::istream& input, const std::string& label);

// Those of a journal that has constraints and a record.
std::optional<ConstraintCounts> ReadConstraintCounts(std::istream& input);

std::string RecordText(const ConstVectorRef& x, const ConstVectorRef& values);

struct JournalContents {
  std::vector<Record> records;

  // The bytes worth keeping: all but a torn end. Zero if the header is torn.
  std::size_t intact_size = 0;

  // Why the text cannot be used, as the end of a sentence about the file.
  std::optional<std::string> error;
};

JournalContents ReadJournal(std::istream& input, const JournalHeader& expected);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_JOURNAL_FORMAT_H_
