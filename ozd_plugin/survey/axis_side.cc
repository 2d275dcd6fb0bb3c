#include "ozd_plugin/survey/axis_side.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// In scales: how far a coordinate is followed at most.
constexpr double kMaxReach = 1e8;

// Two changes within the first factor are alike. Beyond the second, one of them
// is of another kind.
constexpr double kAlike = 3.0;
constexpr double kFar = 100.0;

// This many times the way to zero is just beyond it.
constexpr double kPastZero = 1.0 + 1e-9;

// So many rungs in a row do not cost the same by chance.
constexpr int kNumSteadyRungs = 3;

// A side gives up after this many rungs, whatever the cost does.
constexpr size_t kMaxRungs = 48;

}  // namespace

AxisSide::AxisSide(const Ladder* ladder, Index coordinate, double sign,
                   double room)
    : ladder_(ladder),
      coordinate_(coordinate),
      sign_(sign),
      room_(room),
      next_(std::min(ladder->first[coordinate], room)),
      idle_reach_(ladder->idle_reaches[coordinate]) {}

void AxisSide::Extend() {
  const bool was_held = IsHeld();
  idle_reach_ = kInfinity;
  if (was_held && FirstBarrier(0.0) == rungs_.size()) {
    next_ = NextWider();
  }
}

void AxisSide::Ask(double reach) {
  is_choosing_ = false;
  next_ = std::min(reach, room_);
}

std::vector<double> AxisSide::Guesses(Index count) const {
  const double value = ladder_->values[coordinate_];
  std::vector<double> steps;
  for (double reach = next_;
       reach > 0.0 && reach <= std::min(room_, std::max(next_, idle_reach_)) &&
       static_cast<Index>(steps.size()) < count;) {
    steps.push_back(sign_ * reach);
    const bool widens =
        is_choosing_ && (rungs_.empty() || next_ > rungs_.back().reach);
    reach = widens ? kRung * std::abs(value + sign_ * reach - value) : 0.0;
  }
  return steps;
}

void AxisSide::Read(const AxisChange& change) {
  Rung rung{std::abs(change.step), kInfinity, 0.0, kInfinity,
            change.num_changed};
  if (!change.failed) {
    rung.size = std::sqrt(change.squared_change);
    rung.cost_change = change.cost_change;
    rung.is_partial = !ladder_->is_random &&
                      kFar * (change.squared_values + change.squared_change) <
                          change.squared_still_values;
    rung.level =
        ladder_->is_scalar
            ? ladder_->level
            : std::fmin(
                  std::sqrt(change.squared_values),
                  std::max(
                      ladder_->level * rung.size / std::abs(change.cost_change),
                      ladder_->level / std::sqrt(change.squared_values)));
  }
  if (ladder_->is_random && !change.failed) {
    // Among many values, some always look changed.
    rung.noise = std::sqrt(change.squared_errors);
    rung.size = rung.size > rung.noise ? rung.size : 0.0;
    rung.level = std::max(rung.level, rung.noise);
  }
  const auto place = std::find_if(
      rungs_.begin(), rungs_.end(),
      [&](const Rung& other) { return other.reach >= rung.reach; });
  next_ = 0.0;
  // A step that rounding or a bound has made the same as another shows nothing
  // new.
  if (rung.reach == 0.0 ||
      (place != rungs_.end() && place->reach == rung.reach)) {
    return;
  }
  rungs_.insert(place, rung);
  if (rung.noise >
      kFar * kEpsilon *
          std::sqrt(change.squared_values + change.squared_still_values)) {
    HearPlateau();
  }
  if (!is_choosing_ || rungs_.size() == kMaxRungs) {
    return;
  }
  const size_t barrier = FirstBarrier(0.0);
  next_ = Narrow();
  next_ = next_ > 0.0 ? next_ : Bisect(barrier);
  next_ = next_ > 0.0 || barrier < rungs_.size() ? next_ : NextWider();
}

// A plateau may be lower than the noise is loud. It shows by having none.
void AxisSide::HearPlateau() {
  const auto steady =
      std::find_if(rungs_.rbegin(), rungs_.rend(), [this](const Rung& rung) {
        return rung.cost_change != rungs_.back().cost_change;
      });
  if (steady - rungs_.rbegin() < kNumSteadyRungs) {
    return;
  }
  std::for_each(rungs_.rbegin(), steady, [](Rung& rung) {
    rung.size = std::max(rung.size, kAlike * rung.level);
    rung.is_steady = true;
  });
}

// Under noise, a change that the next rung does not bear out was luck.
size_t AxisSide::FirstHeard() const {
  size_t first = rungs_.size();
  for (size_t i = rungs_.size(); i-- > 0;) {
    if (!rungs_[i].is_silent() && !rungs_[i].has_failed()) {
      first = i;
    } else if (ladder_->is_random && rungs_[i].is_silent()) {
      break;
    }
  }
  return first;
}

// What was silent may have been just below the errors.
bool AxisSide::IsEdge(size_t i) const {
  const Rung& before = rungs_[i - 1];
  const double ratio = rungs_[i].reach / before.reach;
  // A change may pass through zero, as on the far side of a valley.
  const double earlier =
      i > 1 && !rungs_[i - 2].has_failed() ? rungs_[i - 2].size : 0.0;
  const double least = ladder_->errors.size() == 1
                           ? ladder_->errors[0]
                           : kFar * kEpsilon * rungs_[i].level;
  return !before.has_failed() && !rungs_[i].has_failed() &&
         rungs_[i].size > (before.is_partial && !rungs_[i].is_partial &&
                                   !before.is_silent() &&
                                   rungs_[i].num_changed > before.num_changed
                               ? kAlike
                               : kFar * ratio) *
                              ratio * std::max({before.size, earlier, least});
}

size_t AxisSide::FirstEdge() const {
  size_t i = 1;
  while (i < rungs_.size() && (ladder_->is_random || !IsEdge(i))) {
    ++i;
  }
  return std::min(i, rungs_.size());
}

size_t AxisSide::FirstBarrier(double usual_size) const {
  for (size_t i = 0; i < rungs_.size(); ++i) {
    const Rung& rung = rungs_[i];
    const bool has_next = i + 1 < rungs_.size();
    const bool is_level = has_next && rungs_[i + 1].size < 1.1 * rung.size;
    // An outlier may be as high as a penalty, but is not as steady.
    const bool may_be_luck =
        ladder_->is_random &&
        !(has_next &&
          kFar * std::abs(rungs_[i + 1].size - rung.size) < rung.size);
    if (rung.has_failed()
            ? has_next && rungs_[i + 1].has_failed()
            : rung.cost_change > 0.0 &&
                  rung.size > (may_be_luck ? kFar : kAlike * kAlike) *
                                  std::max(rung.level, usual_size) &&
                  (is_level || (i > 0 && IsEdge(i)))) {
      return i;
    }
  }
  return rungs_.size();
}

// However small, a change that keeps in step with the reach is a slope.
bool AxisSide::IsRoundingError(size_t i) const {
  const Rung& rung = rungs_[i];
  if (i > 0 && std::abs(rung.size * rungs_[i - 1].reach /
                            (rungs_[i - 1].size * rung.reach) -
                        1.0) < 1.0 / (kFar * kFar)) {
    return false;
  }
  return rung.size <=
         std::min(kEpsilon *
                      (std::abs(ladder_->values[coordinate_]) + rung.reach) *
                      std::sqrt(rung.num_changed),
                  rung.level / kFar);
}

bool AxisSide::Cancels() const {
  size_t i = 0;
  while (i < rungs_.size() && IsRoundingError(i)) {
    ++i;
  }
  return i == rungs_.size();
}

// A lower terrace may tilt a little, as under a prior.
bool AxisSide::IsFalling(size_t i) const {
  const double fall = -rungs_[i].cost_change;
  return !rungs_[i].is_silent() && fall > 0.0 &&
         (i == 0 || fall + fall / kFar >= -rungs_[i - 1].cost_change);
}

// By a power between the first and the second.
double AxisSide::Foresee(size_t i) const {
  const Rung& rung = rungs_[i];
  const double growth =
      std::max(rung.level, kFar * kEpsilon * rung.size) / rung.size;
  if (i == 0 || rungs_[i - 1].is_silent() || rungs_[i - 1].has_failed() ||
      IsEdge(i)) {
    return rung.reach *
           (ladder_->is_random || i > 0 ? std::sqrt(growth) : growth);
  }
  const Rung& before = rungs_[i - 1];
  const double power =
      std::log(rung.size / before.size) / std::log(rung.reach / before.reach);
  const double by_power =
      rung.reach * std::pow(growth, 1.0 / std::clamp(power, 1.0, 2.0));
  const double bend = (rung.size / rung.reach - before.size / before.reach) /
                      (rung.reach - before.reach);
  return growth > 1.0 && bend > 0.0
             ? std::min(by_power,
                        std::max(std::sqrt(rung.level / bend), rung.reach))
             : by_power;
}

bool AxisSide::HasLargeChange(size_t end) const {
  return std::any_of(rungs_.begin(), rungs_.begin() + static_cast<Index>(end),
                     [](const Rung& rung) {
                       return !rung.is_silent() && !rung.has_failed() &&
                              kAlike * rung.size >= rung.level;
                     });
}

// A change that levels off below a large one is as large as it gets.
double AxisSide::Scale(size_t end) const {
  size_t last = end;
  for (size_t i = FirstHeard(); i < end; ++i) {
    const Rung& rung = rungs_[i];
    // Beside values of 0, any change would be a large one.
    if (rung.is_silent() || rung.has_failed() ||
        (rung.is_partial && rung.level == 0.0) ||
        (rung.is_partial && !rungs_[end - 1].is_partial)) {
      continue;
    }
    last = i;
    if (kAlike * rung.size >= rung.level) {
      break;
    }
    if (i + 2 < end && rungs_[end - 1].size < kAlike * rung.size &&
        rungs_[end - 1].reach > kFar * rung.reach) {
      return rung.reach;
    }
  }
  return last < end ? Foresee(last) : kInfinity;
}

bool AxisSide::EndsAtZero() const {
  const double to_zero = -sign_ * ladder_->values[coordinate_];
  const auto failed =
      std::find_if(rungs_.begin(), rungs_.end(),
                   [](const Rung& rung) { return rung.has_failed(); });
  return failed != rungs_.begin() && failed != rungs_.end() &&
         FirstBarrier(kInfinity) < rungs_.size() && failed->reach >= to_zero &&
         failed->reach <= kPastZero * kPastZero * to_zero &&
         std::prev(failed)->reach < to_zero &&
         std::prev(failed)->reach > 0.9 * to_zero;
}

// The first rung may have been too long already, or have stepped over an edge.
// If much shorter ones change as much, the point is on one.
double AxisSide::Narrow() const {
  const Rung& low = rungs_.front();
  const double finest =
      std::max(kFar * kEpsilon * std::abs(ladder_->values[coordinate_]),
               ladder_->first[coordinate_] / kMaxReach);
  const double most = ladder_->is_random ? kFar
                      : ladder_->depth == Ladder::Depth::DEEP
                          ? 1.0 / (kFar * kFar * kFar)
                      : ladder_->depth == Ladder::Depth::GLANCE ? 0.9
                                                                : 1.0 / kAlike;
  const bool is_settled =
      rungs_.size() > 2 &&
      (low.has_failed() ||
       (kAlike * low.size < low.level && 1.1 * low.size > rungs_[1].size));
  return low.size > most * low.level && (low.level > 0.0 || low.has_failed()) &&
                 !is_settled && low.reach > kRung * kRung * finest
             ? low.reach / (kRung * kRung)
             : 0.0;
}

double AxisSide::Bisect(size_t barrier) const {
  if (ladder_->depth != Ladder::Depth::DEEP) {
    return 0.0;
  }
  // Short of a barrier or a bound at zero, a parameter may have decades to go.
  const double to_zero = -sign_ * ladder_->values[coordinate_];
  const size_t end = barrier < rungs_.size() || rungs_.back().reach < room_
                         ? barrier
                         : rungs_.size() - 1;
  if (end > 0 && end < rungs_.size() && rungs_[end - 1].reach < to_zero &&
      to_zero <= 1.001 * rungs_[end].reach &&
      (rungs_[end - 1].reach < 0.9 * to_zero
           ? rungs_[end].has_failed() || IsFalling(end - 1)
           : IsFalling(end - 1) &&
                 rungs_[end].cost_change > rungs_[end - 1].cost_change)) {
    const double reach =
        to_zero - (to_zero - rungs_[end - 1].reach) / (kAlike * kRung);
    if (reach < rungs_[end].reach) {
      return reach;
    }
  }
  // The failures may begin at zero, or anywhere beyond it.
  if (end > 0 && end < rungs_.size() && rungs_[end].has_failed() &&
      rungs_[end - 1].reach < to_zero &&
      kPastZero * kPastZero * to_zero < rungs_[end].reach) {
    return kPastZero * to_zero;
  }
  // Within a factor of 2 of the first edge, a probe lands on the very next
  // step.
  const size_t i = std::min(FirstEdge(), barrier);
  if (i == 0 || i == rungs_.size() ||
      rungs_[i].reach <= 2.0 * rungs_[i - 1].reach) {
    return 0.0;
  }
  const bool matters =
      i == barrier
          ? rungs_[i - 1].cost_change <= 0.0 || rungs_[i - 1].is_silent()
          : rungs_[i].size * kFar * kFar * kFar > rungs_[i].level;
  return matters ? std::sqrt(rungs_[i].reach * rungs_[i - 1].reach) : 0.0;
}

bool AxisSide::SeemsIdle() const {
  return !rungs_.empty() && (rungs_.back().is_silent() || Cancels());
}

bool AxisSide::IsHeld() const {
  return SeemsIdle() && rungs_.back().reach >= 0.999 * idle_reach_;
}

double AxisSide::NextWider() const {
  return IsHeld() ? 0.0
                  : std::min({Widen(), room_,
                              SeemsIdle() ? idle_reach_ : kInfinity});
}

double AxisSide::Widen() const {
  const Rung& top = rungs_.back();
  const size_t last = rungs_.size() - 1;
  const double scale = ladder_->scales[coordinate_];
  const bool is_deep = ladder_->depth == Ladder::Depth::DEEP;
  const bool is_falling = is_deep && IsFalling(last);
  if (top.reach >= 0.999 * room_ ||
      (top.reach >= kMaxReach * std::max(scale, 1.0) && !is_falling &&
       (top.is_silent() || !ladder_->is_random))) {
    return 0.0;
  }
  if (top.reach > kFar * kFar * std::max(scale, 1.0) &&
      FirstHeard() + 1 < last && !top.is_silent() && IsRoundingError(last)) {
    return 0.0;
  }
  if (top.has_failed()) {  // It may be an isolated failure.
    return 1.3 * top.reach;
  }
  if (top.is_silent()) {
    return top.reach *
           (top.reach > kFar * std::max(scale, 1.0) ? kRung * kRung : kRung);
  }
  if (ladder_->depth == Ladder::Depth::GLANCE &&
      top.size * kFar * kFar > top.level) {
    return 0.0;
  }
  // The scale may be that of a prior, which says nothing of the other values.
  if (is_deep && top.is_partial && top.reach < std::max(scale / kAlike, 1.0)) {
    return std::max(kRung * top.reach, scale / kFar);
  }
  const size_t first = FirstHeard();
  const bool is_level = first + 3 <= last && top.reach > scale &&
                        top.size < 1.1 * rungs_[last - 3].size;
  if (is_level ||
      (kAlike * top.size >= top.level && !is_falling &&
       (!ladder_->is_random ||
        (first + 1 < last && top.size > kAlike * rungs_[first].size)))) {
    return 0.0;
  }
  const bool is_regular = first < last && !IsEdge(last) &&
                          top.size * kAlike * rungs_[last - 1].reach >
                              rungs_[last - 1].size * top.reach;
  if (!is_regular || (ladder_->is_random && first + 1 >= last)) {
    return kRung * top.reach;
  }
  if (!is_deep && (first == 0 || top.size > kFar * rungs_[first].size)) {
    return 0.0;
  }
  return std::clamp(Foresee(last), (is_falling ? kAlike : 2.0) * top.reach,
                    (is_falling ? kAlike : kRung) * kRung * top.reach);
}

}  // namespace ozd::internal
