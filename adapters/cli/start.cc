#include "adapters/cli/start.h"

#include <algorithm>
#include <array>
#include <optional>

#include "adapters/cli/parameter_table.h"
#include "adapters/flags/option_flags.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {
namespace {

// An option with an entry for each parameter, and its column in a table.
struct List {
  const char* flag;
  Vector Options::*option;
  std::optional<double> Parameter::*cell;
  double (*if_empty)(const Parameter&);
};

constexpr std::array<List, 4> kLists = {
    {{"--lower_bounds", &Options::lower_bounds, &Parameter::lower,
      [](const Parameter&) { return -kInfinity; }},
     {"--upper_bounds", &Options::upper_bounds, &Parameter::upper,
      [](const Parameter&) { return kInfinity; }},
     {"--scales", &Options::scales, &Parameter::scale,
      [](const Parameter& parameter) {
        return parameter.start != 0.0 ? std::abs(parameter.start) : 1.0;
      }},
     {"--granularity", &Options::granularity, &Parameter::granularity,
      [](const Parameter&) { return 0.0; }}}};

std::string TextOf(const Vector& numbers) {
  std::string text;
  for (const double number : numbers) {
    text += Concat(text.empty() ? "" : ",", number);
  }
  return Quoted(text);
}

// One number stands for all.
void SpreadLists(Index size, Options* options) {
  for (const List& list : kLists) {
    Vector& numbers = options->*list.option;
    if (numbers.size() == 1) {
      numbers = Vector::Constant(size, numbers[0]).eval();
    }
    Require(numbers.size() == 0 || numbers.size() == size, list.flag,
            TextOf(numbers),
            Concat("it must be one number for all the parameters, or one for "
                   "each of the ",
                   size));
  }
}

}  // namespace

Start StartFromList(const std::string& x0, Options* options) {
  Start start{{}, ParseList("x0", x0)};
  for (Index i = 0; i < start.x.size(); ++i) {
    start.names.push_back(Concat("x[", i, "]"));
    if (!std::isfinite(start.x[i])) {
      RequireOfFlag(false, "x0", x0,
                    Concat("it must be finite, and ", start.names.back(), " = ",
                           start.x[i]));
    }
  }
  SpreadLists(start.x.size(), options);
  return start;
}

Start StartFromTable(const std::string& path, Options* options) {
  const std::vector<Parameter> table = ReadParameterTable(path);
  const auto column = [&table](const auto& value_of) {
    Vector numbers(table.size());
    std::transform(table.begin(), table.end(), numbers.begin(), value_of);
    return numbers;
  };
  for (const List& list : kLists) {
    if (std::none_of(table.begin(), table.end(), [&list](const Parameter& row) {
          return (row.*list.cell).has_value();
        })) {
      continue;
    }
    Vector& numbers = options->*list.option;
    Require(numbers.size() == 0, list.flag, TextOf(numbers),
            "the table of --parameters gives these already");
    numbers = column([&list](const Parameter& row) {
      return (row.*list.cell).value_or(list.if_empty(row));
    });
  }
  Start start{{}, column([](const Parameter& row) { return row.start; })};
  for (const Parameter& row : table) {
    if (!row.values.empty()) {
      start.catalogues[static_cast<Index>(start.names.size())] = row.values;
    }
    start.names.push_back(row.name);
  }
  if (!table.back().doubt.empty()) {
    start.doubt = Violation("--parameters", Quoted(path), table.back().doubt);
  }
  SpreadLists(start.x.size(), options);
  return start;
}

}  // namespace ozd::internal
