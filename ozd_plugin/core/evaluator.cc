#include "ozd_plugin/core/evaluator.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// Numbers in a batch: larger batches suit a batch objective, smaller ones the
// processor's cache.
constexpr Index kBatchNumbers = 1 << 16;

// Outliers are sought among this many repeats at a time, for the sake of
// memory.
constexpr int kMaxDrawsHeld = 12;

// A run that only goes in circles on rounded points must still spend its
// budget.
constexpr int kMaxRecalled = 1000;

// One pass, where allFinite() takes two: x - x is 0 unless x is not finite.
bool IsFinite(const ConstVectorRef& x) { return (x * 0.0).sum() == 0.0; }

}  // namespace

void Evaluator::set_remembers(bool remembers) {
  if (parts_.gateway != nullptr) {
    parts_.gateway->set_remembers(remembers);
    return;
  }
  // A run that only goes in circles must still spend its budget, unless a grid
  // may have run out of points.
  if (!remembers ||
      (parts_.grid == nullptr && num_recalled_in_a_row() > num_evaluations_)) {
    memory_.reset();
  } else if (!memory_) {
    memory_.emplace(objective().num_values());
    memory_->Add(best_);
  }
}

void Evaluator::ForgetFailures() {
  if (memory_) {
    memory_->ForgetFailures();
  }
}

void Evaluator::BeginAt(const Sample& sample) {
  best_ = sample;
  highest_cost_ = sample.cost;
  flat_start_ = {};
  flat_start_.Note(sample.cost);
  lookahead_ = {};
}

void Evaluator::RoundPoint(const VectorRef& x) const {
  if (parts_.grid != nullptr) {
    parts_.grid->Round(x);
    domain().Clamp(x);
  }
  domain().Round(x);
}

Vector Evaluator::Rounded(Vector x) const {
  RoundPoint(x);
  return x;
}

void Evaluator::Round(Batch* batch) const {
  for (Index i = 0;
       (domain().rounds() || parts_.grid != nullptr) && i < batch->size();
       ++i) {
    RoundPoint(batch->points.col(i));
  }
}

void Evaluator::Evaluate(Batch* batch) {
  const bool is_plain =
      !partial_ && num_repeats_ == 1 && parts_.gateway == nullptr;
  is_evaluating_again_ = num_repeats_ > 1;
  if (is_plain && memory_) {
    Round(batch);
    Recall(&*memory_, batch);
  } else if (is_plain && domain().rounds() && !has_seen_noise_ &&
             rounded_memory_.num_recalled() <= kMaxRecalled) {
    EvaluateRounded(batch);
  } else {
    EvaluateMeans(batch);
  }
}

// A point that only rounding has made an old one is not evaluated. One that was
// meant as a repeat is, and may show noise.
void Evaluator::EvaluateRounded(Batch* batch) {
  const Matrix wanted = batch->points;
  Round(batch);
  std::vector<Vector> before(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    if (wanted.col(i) == batch->points.col(i)) {
      before[i] = rounded_memory_.Forget(wanted.col(i));
    }
  }
  Recall(&rounded_memory_, batch);
  for (Index i = 0; i < batch->size(); ++i) {
    has_seen_noise_ =
        has_seen_noise_ || (before[i].size() > 0 && batch->ok(i) &&
                            before[i] != batch->values.col(i));
  }
}

void Evaluator::Recall(Memory* memory, Batch* batch) {
  const std::int64_t num_before = num_successes();
  memory->Answer(batch, [this](Batch* fresh) { EvaluateOnce(fresh); });
  num_recalled_ -= num_successes() - num_before;
  batch->costs.resize(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    const double cost = CostOf(batch->values.col(i));
    num_recalled_ += cost < kInfinity ? 1 : 0;
    batch->costs[i] = cost > ceiling_ ? kInfinity : cost;
  }
  KeepBest(*batch);
}

Sample Evaluator::EvaluateAgain(const Vector& x) {
  single_.points = x;
  EvaluateAgain(&single_);
  return single_.sample(0);
}

void Evaluator::EvaluateAgain(Batch* batch) {
  is_evaluating_again_ = true;
  EvaluateMeans(batch);
}

void Evaluator::EvaluateMeans(Batch* batch) {
  Round(batch);
  if (num_repeats_ == 1) {
    EvaluateOnce(batch);
    return;
  }
  // Each value is the mean of those of its draws that did not fail.
  batch->values.setZero(objective().num_values(), batch->size());
  auto sums = batch->values.reshaped();
  Vector counts = Vector::Zero(sums.size());
  Vector firsts;
  Eigen::ArrayX<bool> is_steady = Eigen::ArrayX<bool>::Ones(sums.size());
  std::vector<double> kept;
  const int num_groups = (num_repeats_ + kMaxDrawsHeld - 1) / kMaxDrawsHeld;
  for (int group = 0; group < num_groups; ++group) {
    const Matrix draws =
        Draw(batch->points, (num_repeats_ + group) / num_groups);
    firsts = group == 0 ? draws.col(0) : firsts;
    for (Index i = 0; i < draws.rows(); ++i) {
      is_steady[i] = is_steady[i] && (draws.row(i).array() == firsts[i]).all();
      kept.assign(draws.row(i).begin(), draws.row(i).end());
      DropOutliers(&kept);
      sums[i] += std::accumulate(kept.begin(), kept.end(), 0.0);
      counts[i] += static_cast<double>(kept.size());
    }
  }
  // A mean of equal draws may differ from them by rounding, and seem noisy.
  sums = is_steady.select(firsts, sums.cwiseQuotient(counts));
  batch->costs.resize(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    batch->costs[i] = CostOf(batch->values.col(i));
  }
}

// A column for each repeat, with the values of one point after another.
Matrix Evaluator::Draw(const Matrix& points, int num_repeats) {
  Matrix draws(objective().num_values() * points.cols(), num_repeats);
  const Index most = std::max<Index>(max_batch_size() / points.cols(), 1);
  for (Index done = 0; done < num_repeats; done += most) {
    const Index count = std::min(most, num_repeats - done);
    repeated_.points = points.replicate(1, count);
    EvaluateOnce(&repeated_);
    draws.middleCols(done, count) =
        repeated_.values.reshaped(draws.rows(), count);
  }
  return draws;
}

void Evaluator::EvaluateParts(const Vector& center_values,
                              const std::vector<const TermList*>& terms,
                              Batch* batch) {
  if (std::any_of(terms.begin(), terms.end(),
                  [](const TermList* list) { return list != nullptr; })) {
    partial_ = {&center_values, &terms};
  }
  try {
    Evaluate(batch);
  } catch (...) {
    partial_.reset();
    throw;
  }
  partial_.reset();
}

// Repeats of a batch stand one after another.
const TermList* Evaluator::TermsOf(Index column) const {
  return partial_ ? (*partial_->terms)[column % partial_->terms->size()]
                  : nullptr;
}

bool Evaluator::HasFailed(Index column) const {
  const auto values = batch_->values.col(column);
  const TermList* const terms = TermsOf(column);
  if (terms == nullptr ||
      terms->size() == objective().sparsity()->terms().size()) {
    return !IsFinite(values);
  }
  double sum = 0.0;
  for (const int t : *terms) {
    const Sparsity::Term& term = objective().sparsity()->terms()[t];
    for (int i = 0; i < term.num_values; ++i) {
      sum += 0.0 * values[term.first_value + i];
    }
  }
  return sum != 0.0;
}

void Evaluator::KeepBest(const Batch& batch) {
  Index lowest = -1;
  for (Index i = 0; i < batch.size(); ++i) {
    if (TermsOf(i) == nullptr &&
        batch.costs[i] < (lowest < 0 ? best_.cost : batch.costs[lowest])) {
      lowest = i;
    }
  }
  if (lowest >= 0) {
    best_.x = batch.points.col(lowest);
    best_.values = batch.values.col(lowest);
    best_.cost = batch.costs[lowest];
  }
}

void Evaluator::Notify(const Batch& batch) const {
  for (const Observer& observer : observers_) {
    for (Index i = 0; i < batch.size(); ++i) {
      if (states_[i] == State::DONE && TermsOf(i) == nullptr) {
        observer(batch, i);
      }
    }
  }
}

void Evaluator::Expect(const Vector& x, const ConstMatrixRef& steps) {
  std::vector<Vector> guesses;
  for (const auto step : steps.colwise()) {
    Vector point = domain().Moved(x, step);
    domain().Round(point);
    if (IsFinite(point) && !(memory_ && memory_->Holds(point))) {
      guesses.push_back(std::move(point));
    }
  }
  lookahead_.Expect(std::move(guesses));
}

void Evaluator::EvaluateOnce(Batch* batch) {
  if (batch_size() == 1 || partial_) {
    Dispatch(batch);
    return;
  }
  num_recalled_ += lookahead_.Answer(
      batch, batch_size(), [this](Batch* filled) { Dispatch(filled); });
  for (double& cost : batch->costs) {
    cost = cost > ceiling_ ? kInfinity : cost;
  }
}

void Evaluator::Dispatch(Batch* batch) {
  if (before_batch_) {
    before_batch_();
  }
  batch->values.resize(objective().num_values(), batch->size());
  batch->costs.setConstant(batch->size(), kInfinity);
  batch_ = batch;
  columns_.clear();
  states_.assign(batch->size(), State::SKIPPED);
  reason_column_ = -1;

  std::int64_t num_wanted = 0;
  const std::int64_t num_left = budget() - reserve_ - num_evaluations_;
  for (Index i = 0; i < batch->size(); ++i) {
    if (!IsFinite(batch->points.col(i))) {
      batch->values.col(i).setConstant(kNaN);
    } else if (++num_wanted > num_left) {
      break;
    } else if (parts_.journal != nullptr &&
               parts_.journal->Replay(batch->points.col(i),
                                      batch->values.col(i))) {
      states_[i] = State::DONE;
      ++num_replayed_;
    } else {
      columns_.push_back(i);
      // A record and a mean are over all the values.
      if (TermsOf(i) != nullptr &&
          (parts_.journal != nullptr || num_repeats_ > 1)) {
        batch->values.col(i) = *partial_->center_values;
      }
    }
  }

  if (!columns_.empty()) {
    const Stopwatch stopwatch;
    parts_.dispatcher->Run(this);
    seconds_evaluating_ += stopwatch.Seconds();
  }

  // In column order, so that the outcome does not depend on who finished first.
  std::int64_t num_done = 0;
  for (Index i = 0; i < batch->size(); ++i) {
    if (states_[i] != State::DONE) {
      continue;
    }
    ++num_done;
    batch->costs[i] = TermsOf(i) == nullptr ? CostOf(batch->values.col(i))
                      : HasFailed(i)        ? kInfinity
                                            : 0.0;
    num_failures_ += batch->ok(i) ? 0 : 1;
    if (TermsOf(i) == nullptr && batch->ok(i)) {
      highest_cost_ = std::max(highest_cost_, batch->costs[i]);
      flat_start_.Note(batch->costs[i]);
      batch->costs[i] =
          batch->costs[i] > ceiling_ ? kInfinity : batch->costs[i];
    }
  }
  KeepBest(*batch);
  num_evaluations_ += num_done;
  trace_.Count(num_done);
  Notify(*batch);
  if (num_done < num_wanted) {
    CheckInterruptions();
    CheckBudget(num_wanted - num_done);
  }
}

Sample Evaluator::Evaluate(const Vector& x) {
  single_.points = x;
  Evaluate(&single_);
  return single_.sample(0);
}

void Evaluator::Probe(const Vector& x, const ConstMatrixRef& steps,
                      Batch* batch) {
  batch->points.resize(x.size(), steps.cols());
  for (Index i = 0; i < steps.cols(); ++i) {
    domain().Move(x.data(), steps.col(i).data(), batch->points.col(i).data());
  }
  Evaluate(batch);
}

Sample Evaluator::Probe(const Vector& x, const Vector& step) {
  Probe(x, step, &single_);
  return single_.sample(0);
}

Sample Evaluator::EvaluateEndpoint(const Vector& x) {
  at_endpoint_ = true;
  Sample sample = Evaluate(x);
  at_endpoint_ = false;
  return sample;
}

Index Evaluator::max_batch_size() const {
  const Index numbers = domain().num_parameters() + objective().num_values();
  // The points that fill a batch depend on where it ends.
  return std::max<Index>(
      batch_size() > 1 ? batch_size() : parts_.dispatcher->concurrency(),
      kBatchNumbers / numbers);
}

void Evaluator::CheckInterruptions() const {
  if (StopRequested()) {
    throw Stop::Requested();
  }
  if (TimeIsUp()) {
    throw parts_.rules.seconds.Reached("solver time");
  }
}

void Evaluator::CheckBudget(std::int64_t num_wanted) const {
  const std::int64_t num_left = budget() - num_evaluations_;
  if (num_wanted <= num_left - reserve_) {
    return;
  }
  Stop stop = parts_.rules.evaluations.Reached("number of evaluations");
  if (num_left + parts_.num_withheld > 0) {
    stop.message += Concat(" The last ", num_left + parts_.num_withheld,
                           reserve_ + parts_.num_withheld > 0
                               ? " were kept for settling the result."
                               : " are too few for an iteration.");
  }
  throw stop;
}

double Evaluator::CostOf(const ConstVectorRef& values) const {
  const double cost = IsFinite(values) ? objective().Cost(values.data()) : kNaN;
  return std::isfinite(cost) ? cost : kInfinity;
}

bool Evaluator::StopRequested() const {
  return parts_.stop_requested != nullptr && parts_.stop_requested->load();
}

bool Evaluator::TimeIsUp() const {
  const double limit = parts_.rules.seconds.value;
  if (limit == kInfinity) {
    return false;
  }
  const double pace =
      seconds_evaluating_ / static_cast<double>(std::max<std::int64_t>(
                                num_evaluations_ - num_replayed_, 1));
  return parts_.clock.Seconds() >=
         limit - std::min(pace * static_cast<double>(parts_.num_withheld),
                          0.5 * limit);
}

const double* Evaluator::point(Index job) const {
  return batch_->points.col(columns_[job]).data();
}

double* Evaluator::values(Index job) {
  return batch_->values.col(columns_[job]).data();
}

const TermList* Evaluator::terms(Index job) const {
  return TermsOf(columns_[job]);
}

bool Evaluator::MayStart() {
  return at_endpoint_ || !(StopRequested() || TimeIsUp());
}

void Evaluator::Finish(Index job, Remark remark) {
  const Index column = columns_[job];
  // The stop may be what made it fail, so it says nothing about the point.
  if (StopRequested() && HasFailed(column)) {
    return;
  }
  states_[column] = State::DONE;
  if (parts_.journal == nullptr && remark.text.empty()) {
    return;
  }
  const std::lock_guard<std::mutex> lock(finish_mutex_);
  if (!remark.text.empty() && column > reason_column_) {
    reason_column_ = column;
    failure_reason_ = std::move(remark.text);
  }
  // A failed start is not kept: the user will mend the cost and run again.
  if (parts_.journal != nullptr && remark.fault == Fault::POINT &&
      (best_.ok() || CostOf(batch_->values.col(column)) < kInfinity)) {
    parts_.journal->Append(batch_->points.col(column),
                           batch_->values.col(column));
  }
}

}  // namespace ozd::internal
