#include "adapters/cli/allowed_values.h"

#include <algorithm>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

double EntryOr(const Vector& list, Index i, double otherwise) {
  return list.size() > 0 ? list[i] : otherwise;
}

void SetEntry(Vector* list, Index size, double others, Index i, double value) {
  if (list->size() == 0) {
    list->setConstant(size, others);
  }
  (*list)[i] = value;
}

}  // namespace

AllowedValues::AllowedValues(const Start& start, const Simulator* simulator,
                             const Options& options)
    : catalogues_(start.catalogues), simulator_(simulator), options_(options) {
  const Index n = start.x.size();
  for (auto& [i, values] : catalogues_) {
    const double lower = EntryOr(options.lower_bounds, i, -kInfinity);
    const double upper = EntryOr(options.upper_bounds, i, kInfinity);
    values.erase(std::remove_if(values.begin(), values.end(),
                                [&](double value) {
                                  return value < lower || value > upper;
                                }),
                 values.end());
    Require(!values.empty(), "bounds of " + start.names[i],
            Concat("[", lower, ", ", upper, "]"),
            "one of its values must lie within them");
    Require(options.max_distance_from_start == kInfinity,
            "--max_distance_from_start", options.max_distance_from_start,
            "it does not go with a list of values");
    const auto count = static_cast<double>(values.size());
    SetEntry(&options_.lower_bounds, n, -kInfinity, i, 0.0);
    SetEntry(&options_.upper_bounds, n, kInfinity, i, count - 1.0);
    SetEntry(&options_.granularity, n, 0.0, i, 1.0);
    if (options_.scales.size() > 0) {
      options_.scales[i] = count;
    }
  }
  for (Index i = 0; i < n; ++i) {
    const std::vector<NumberFormat>& formats = simulator->FormatsOf(i);
    if (formats.empty()) {
      continue;
    }
    if (EntryOr(options_.granularity, i, 0.0) == 0.0 &&
        std::all_of(
            formats.begin(), formats.end(),
            [](const NumberFormat& format) { return format.is_whole(); })) {
      SetEntry(&options_.granularity, n, 0.0, i, 1.0);
    }
    CheckFormats(i);
  }
}

void AllowedValues::CheckFormats(Index i) const {
  const auto require = [&](bool holds, const std::string& rule) {
    Require(holds, "format of " + simulator_->names()[i],
            simulator_->FormatsOf(i)[0].text(), rule);
  };
  const auto catalogue = catalogues_.find(i);
  for (const double value :
       catalogue != catalogues_.end()
           ? catalogue->second
           : std::vector<double>{EntryOr(options_.granularity, i, 0.0)}) {
    require(Round(i, value, -kInfinity, kInfinity) == value,
            Concat("it must print ", value,
                   " exactly, since the table allows that"));
  }
  const double lower = EntryOr(options_.lower_bounds, i, -kInfinity);
  const double upper = EntryOr(options_.upper_bounds, i, kInfinity);
  require(catalogue != catalogues_.end() || !(lower <= upper) ||
              Round(i, lower, lower, upper) <= upper,
          Concat("it must print some number from ", lower, " to ", upper));
}

// As the finest format does.
double AllowedValues::Round(Index i, double value, double lower,
                            double upper) const {
  const std::vector<NumberFormat>& formats = simulator_->FormatsOf(i);
  if (formats.empty() || !std::isfinite(value)) {
    return value;
  }
  double nearest = kInfinity;
  for (const NumberFormat& format : formats) {
    double rounded = format.Round(value);
    rounded = rounded < lower   ? format.Inside(lower, 1.0)
              : rounded > upper ? format.Inside(upper, -1.0)
                                : rounded;
    if (lower <= rounded && rounded <= upper &&
        std::abs(rounded - value) < std::abs(nearest - value)) {
      nearest = rounded;
    }
  }
  return nearest;
}

Task AllowedValues::ForSolver(Task task) {
  task.options = &options_;
  task.start = ToSolver(task.start);
  task.domain = {};
  task.domain.AddBlock(task.start, options_.lower_bounds, options_.upper_bounds,
                       {});
  bool has_formats = false;
  for (Index i = 0; i < task.start.size(); ++i) {
    has_formats = has_formats || !simulator_->FormatsOf(i).empty();
  }
  if (has_formats) {
    task.domain.set_rounding(
        [this](Index i, double value, double lower, double upper) {
          return EntryOr(options_.granularity, i, 0.0) > 0.0
                     ? value
                     : Round(i, value, lower, upper);
        });
  }
  return task;
}

Vector AllowedValues::ToUser(const ConstVectorRef& x) const {
  Vector user = x;
  for (const auto& [i, values] : catalogues_) {
    user[i] = values[static_cast<size_t>(x[i])];
  }
  return user;
}

Vector AllowedValues::ToSolver(const ConstVectorRef& x) const {
  Vector solver = x;
  for (const auto& [i, values] : catalogues_) {
    Index place = 0;
    (Vector::Map(values.data(), static_cast<Index>(values.size())).array() -
     x[i])
        .abs()
        .minCoeff(&place);
    solver[i] = static_cast<double>(place);
  }
  return solver;
}

}  // namespace ozd::internal
