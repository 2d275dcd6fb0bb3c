#include "adapters/cli/start_from.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <unordered_map>

#include "adapters/cli/csv.h"
#include "adapters/cli/files.h"
#include "adapters/cli/history.h"
#include "adapters/cli/messages.h"
#include "adapters/cli/table_number.h"

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// The whole file is held in memory.
constexpr size_t kMaxHistoryMebibytes = 1024;

struct Earlier {
  Vector x;  // NaN for the parameters that it lacks.
  bool is_feasible = true;
};

Earlier ReadResult(const std::string& text,
                   const std::vector<std::string>& names) {
  const auto json =
      nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!json.is_object() || !json.contains("parameters") ||
      !json["parameters"].is_object()) {
    throw std::invalid_argument(
        "it is not the whole JSON of a result, with its \"parameters\"");
  }
  const auto& parameters = json["parameters"];
  Earlier earlier{Vector::Constant(static_cast<Index>(names.size()), kNaN)};
  for (Index i = 0; i < earlier.x.size(); ++i) {
    const auto found = parameters.find(names[i]);
    if (found != parameters.end() && !found->is_number()) {
      throw std::invalid_argument(
          Concat("its ", Quoted(names[i]), " is not a number"));
    }
    earlier.x[i] = found != parameters.end() ? found->get<double>() : kNaN;
  }
  return earlier;
}

// A history, as ozd wrote it or as a spreadsheet saved it again.
class HistoryReader {
 public:
  HistoryReader(std::string_view text, const std::vector<std::string>& names,
                const Scoring& scoring)
      : names_(names), scoring_(scoring) {
    FindHeader(text);
    for (const Output& output : scoring.outputs()) {
      for (int k = 0; k < output.source.count; ++k) {
        outputs_.push_back(PlaceOf(output.NameOf(k)));
      }
    }
    if (std::count(outputs_.begin(), outputs_.end(), std::nullopt) > 0) {
      outputs_.clear();
    }
    cost_ = OwnPlace(kCostHeading);
    violation_ = OwnPlace(kViolationHeading);
    if (outputs_.empty() && !cost_) {
      throw std::invalid_argument(
          "it has neither a column \"cost\" nor one for each output");
    }
    style_ = NumberStyle(separator_);
    ForEachRow([this](const Cells& cells) {
      std::for_each(cells.begin(), cells.end(),
                    [this](const auto& cell) { style_.Learn(cell); });
    });
  }

  Earlier Best() {
    Earlier best;
    Merit lowest(kInfinity, kInfinity);
    ForEachRow([&](const Cells& cells) {
      const Merit merit = MeritOf(cells);
      if (!std::isfinite(merit.second) || !(merit < lowest)) {
        return;
      }
      lowest = merit;
      best = {Vector(names_.size()), merit.first == 0.0};
      for (Index i = 0; i < best.x.size(); ++i) {
        const Place place = PlaceOf(names_[i]);
        best.x[i] = NumberAt(cells, place);
        if (place && !std::isfinite(best.x[i])) {
          throw std::invalid_argument(Concat(
              "in row ", row_, ", ", Quoted(names_[i]), " has no value"));
        }
      }
    });
    if (best.x.size() == 0) {
      throw std::invalid_argument("none of its rows is a call that succeeded");
    }
    return best;
  }

 private:
  using Cells = std::vector<std::string>;
  using Place = std::optional<size_t>;

  void FindHeader(std::string_view text) {
    for (header_row_ = 1; header_row_ <= kMaxHeaderRow; ++header_row_) {
      for (const char separator : kCellSeparators) {
        body_ = text;
        const Cells cells = PopRow(&body_, separator).cells;
        places_.clear();
        for (size_t i = 0; i < cells.size(); ++i) {
          places_.emplace(cells[i], i);
        }
        if (places_.size() - places_.count("") > 1 &&
            std::any_of(names_.begin(), names_.end(),
                        [this](const std::string& name) {
                          return PlaceOf(name).has_value();
                        })) {
          separator_ = separator;
          return;
        }
      }
      PopFirstLine(&text);
    }
    throw std::invalid_argument(
        "none of its headings is a parameter's; they are " +
        ListOfNames(names_));
  }

  Place PlaceOf(const std::string& name) const {
    for (const std::string& heading : {AsSpreadsheetText(name), name}) {
      if (const auto found = places_.find(heading); found != places_.end()) {
        return found->second;
      }
    }
    return std::nullopt;
  }

  Place OwnPlace(const char* heading) const {
    const Place prefixed = PlaceOf(Concat(kOwnPrefix, heading));
    return prefixed || std::count(names_.begin(), names_.end(), heading) > 0
               ? prefixed
               : PlaceOf(heading);
  }

  template <typename Use>
  void ForEachRow(const Use& use) {
    row_ = header_row_;
    const Place call = OwnPlace(kCallHeading);
    const Place phase = OwnPlace(kPhaseHeading);
    for (std::string_view rest = body_; !rest.empty();) {
      ++row_;
      std::string_view line = PopFirstLine(&rest);
      // A row that a kill has torn lacks its last cells, and a total its
      // number.
      const Cells cells = PopRow(&line, separator_).cells;
      if (cells.size() > std::max(call, phase).value_or(0) &&
          cells[0].rfind('#', 0) != 0 &&
          (!call || LooksLikeNumber(cells[*call]))) {
        use(cells);
      }
    }
  }

  // NaN for a cell that is empty or missing.
  double NumberAt(const Cells& cells, Place place) const {
    if (!place || *place >= cells.size() || cells[*place].empty()) {
      return kNaN;
    }
    const NumberStyle::Reading reading = style_.Read(cells[*place]);
    if (!reading.fault.empty()) {
      throw std::invalid_argument(Concat(
          "in row ", row_, ", ", Quoted(cells[*place]), " ", reading.fault));
    }
    return reading.value;
  }

  Merit MeritOf(const Cells& cells) const {
    if (outputs_.empty()) {
      const double violation = NumberAt(cells, violation_);
      return {violation > 0.0 ? violation : 0.0, NumberAt(cells, cost_)};
    }
    const Vector printed = Vector::NullaryExpr(
        static_cast<Index>(outputs_.size()),
        [&](Index k) { return NumberAt(cells, outputs_[k]); });
    return printed.allFinite() ? scoring_.MeritOf(printed)
                               : Merit(kInfinity, kInfinity);
  }

  const std::vector<std::string>& names_;
  const Scoring& scoring_;
  std::unordered_map<std::string, size_t> places_;
  std::vector<Place> outputs_;
  Place cost_;
  Place violation_;
  std::string_view body_;
  size_t header_row_ = 0;
  size_t row_ = 0;
  char separator_ = ',';
  NumberStyle style_{','};
};

}  // namespace

std::vector<std::string> StartFromText(std::string_view bytes,
                                       const Scoring& scoring, Start* start) {
  const std::string text = DecodeSheet(bytes);
  const size_t first = text.find_first_not_of(" \t\r\n");
  const Earlier earlier =
      first != std::string::npos && text[first] == '{'
          ? ReadResult(text, start->names)
          : HistoryReader(text, start->names, scoring).Best();
  std::vector<std::string> missing;
  for (Index i = 0; i < earlier.x.size(); ++i) {
    if (std::isnan(earlier.x[i])) {
      missing.push_back(start->names[i]);
    }
  }
  if (missing.size() == start->names.size()) {
    throw std::invalid_argument("it names no parameter; they are " +
                                ListOfNames(missing));
  }
  start->x = earlier.x.array().isNaN().select(start->x, earlier.x);
  std::vector<std::string> warnings;
  if (!missing.empty()) {
    warnings.push_back("--start_from lacks " + ListOfNames(missing) +
                       ", so the given start stands.");
  }
  if (!earlier.is_feasible) {
    warnings.emplace_back(
        "No row of --start_from is feasible, so the least infeasible is the "
        "start.");
  }
  return warnings;
}

std::vector<std::string> StartFromFile(const std::string& path,
                                       const Scoring& scoring,
                                       Start* start) try {
  const auto bytes = ReadUpTo(path, kMaxHistoryMebibytes << 20);
  if (!bytes) {
    throw std::invalid_argument(
        Concat("it must be no larger than ", kMaxHistoryMebibytes, " MiB"));
  }
  return StartFromText(*bytes, scoring, start);
} catch (const std::exception& error) {
  throw std::invalid_argument(
      Violation("--start_from", Quoted(path), error.what()));
}

}  // namespace ozd::internal
