#include "adapters/cli/parameter_table.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "adapters/cli/sheet.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

enum ParameterColumn {
  NAME,
  START,
  LOWER_BOUND,
  UPPER_BOUND,
  SCALE,
  GRANULARITY,
  VALUES,
  TYPE,
  FIXED
};

std::vector<Sheet::Column> ParameterColumns() {
  using Content = Sheet::Column::Content;
  return {
      {"name",
       "names parameter parameters param parametername paramname variable var "
       "variablename designvariable symbol",
       Content::TEXT},
      {"start",
       "value initial init initialvalue startvalue startingvalue guess "
       "initialguess x0 default nominal",
       Content::NUMBERS},
      {"lower", kSynonymsOfLower, Content::NUMBERS},
      {"upper", kSynonymsOfUpper, Content::NUMBERS},
      {"scale", "scales", Content::NUMBERS},
      {"granularity", "step stepsize increment resolution", Content::NUMBERS},
      {"values", "catalog catalogue choices allowed allowedvalues sizes",
       Content::TEXT},
      {"type", "datatype dtype vartype", Content::TEXT},
      {"fixed", "fix constant frozen locked", Content::TEXT}};
}

bool IsWhole(double number) { return number == std::floor(number); }

void ReadValues(const Sheet::Entry& entry, Parameter* parameter) {
  std::vector<double>& values = parameter->values;
  for (const double value : entry.Numbers(VALUES)) {
    if (parameter->lower.value_or(value) <= value &&
        parameter->upper.value_or(value) >= value) {
      values.push_back(value);
    }
  }
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  entry.Require(!values.empty() || entry.Text(VALUES).empty(), VALUES,
                "must hold a number within its bounds");
  entry.Require(values.empty() || parameter->granularity.value_or(0.0) == 0.0,
                GRANULARITY, "must be empty, since it has a list of values");
}

void Fix(const Sheet::Entry& entry, Parameter* parameter) {
  std::vector<double>& values = parameter->values;
  entry.Require(
      values.empty() ||
          std::binary_search(values.begin(), values.end(), parameter->start),
      START, "must be one of its values, since it is fixed");
  values.clear();
  parameter->granularity.reset();
  parameter->lower = parameter->upper = parameter->start;
}

void MakeWhole(const Sheet::Entry& entry, Parameter* parameter) {
  const std::vector<double>& values = parameter->values;
  const double granularity = parameter->granularity.value_or(0.0);
  entry.Require(IsWhole(granularity), GRANULARITY,
                "must be whole, as its type is");
  entry.Require(std::all_of(values.begin(), values.end(), IsWhole), VALUES,
                "must be whole, as its type is");
  if (values.empty()) {
    parameter->granularity = std::max(granularity, 1.0);
  }
}

void ReadType(const Sheet::Entry& entry, Parameter* parameter) {
  const Heading type(entry.Text(TYPE));
  if (type.IsAmong("integer int whole wholenumber i")) {
    MakeWhole(entry, parameter);
  } else if (type.IsAmong("binary bool boolean switch")) {
    entry.Require(parameter->start == 0.0 || parameter->start == 1.0, START,
                  "must be 0 or 1, as its type is");
    entry.Require(parameter->values.empty(), VALUES,
                  "must be empty for a switch");
    MakeWhole(entry, parameter);
    parameter->lower = std::max(parameter->lower.value_or(0.0), 0.0);
    parameter->upper = std::min(parameter->upper.value_or(1.0), 1.0);
  } else if (type.IsAmong("fixed constant const")) {
    Fix(entry, parameter);
  } else if (type.IsAmong("discrete catalog catalogue choice list")) {
    entry.Require(!parameter->values.empty() ||
                      parameter->granularity.value_or(0.0) > 0.0,
                  TYPE, "needs a list of values or a granularity");
  } else {
    entry.Require(
        type.text.empty() ||
            type.IsAmong("real continuous float double number decimal free"),
        TYPE,
        "is none of real, integer, binary and fixed; put # before the heading "
        "if the column is only a note");
  }
  entry.Require(type.unit.empty(), TYPE, "must be one word");
  const Heading fixed(entry.Text(FIXED));
  if (fixed.IsAmong("yes y true 1 x fixed")) {
    Fix(entry, parameter);
  } else {
    entry.Require(fixed.key.empty() || fixed.IsAmong("no n false 0 free"),
                  FIXED, "must be yes or no");
  }
}

Parameter ReadParameter(const Sheet::Entry& entry) {
  if (entry.Text(START).empty()) {
    entry.Refuse(Concat(Quoted(entry.name()), " has no start", kNoteHint));
  }
  Parameter parameter{entry.name(),
                      entry.Number(START).value_or(0.0),
                      entry.Number(LOWER_BOUND),
                      entry.Number(UPPER_BOUND),
                      entry.Number(SCALE),
                      entry.Number(GRANULARITY)};
  const double start = parameter.start;
  const double scale = parameter.scale.value_or(1.0);
  const double granularity = parameter.granularity.value_or(0.0);
  entry.Require(std::isfinite(start), START, "must be finite");
  entry.Require(parameter.lower.value_or(start) <= start, LOWER_BOUND,
                "must not be above its start, " + ExactText(start));
  entry.Require(parameter.upper.value_or(start) >= start, UPPER_BOUND,
                "must not be below its start, " + ExactText(start));
  entry.Require(scale > 0.0 && std::isfinite(scale), SCALE,
                "must be positive and finite");
  entry.Require(granularity >= 0.0 && std::isfinite(granularity), GRANULARITY,
                "must be finite and at least 0");
  ReadValues(entry, &parameter);
  ReadType(entry, &parameter);
  return parameter;
}

// A parameter's name is seldom capitalised, and its start seldom the sum.
bool MayBeTotal(const Parameter& row, double sum_above) {
  return Heading(row.name).IsAmong(
             "total totals subtotal grandtotal sum summe gesamt") &&
         (row.name[0] < 'a' ||
          std::abs(row.start - sum_above) <= 1e-3 * std::abs(sum_above));
}

}  // namespace

std::vector<Parameter> ParseParameterTable(std::string_view bytes) {
  std::vector<Parameter> parameters;
  size_t last_row = 0;
  double sum = 0.0;
  Sheet(bytes, ParameterColumns()).ForEachEntry([&](const Sheet::Entry& entry) {
    sum += parameters.emplace_back(ReadParameter(entry)).start;
    last_row = entry.row();
  });
  if (Parameter& last = parameters.back();
      parameters.size() > 1 && MayBeTotal(last, sum - last.start)) {
    last.doubt = Concat("in row ", last_row, ", ", Quoted(last.name),
                        " looks like a total, and no placeholder names it; "
                        "rename it if it is a parameter",
                        kNoteHint);
  }
  return parameters;
}

std::vector<Parameter> ReadParameterTable(const std::string& path) try {
  return ParseParameterTable(ReadTableFile(path));
} catch (const std::exception& error) {
  throw std::invalid_argument(
      Violation("--parameters", Quoted(path), error.what()));
}

}  // namespace ozd::internal
