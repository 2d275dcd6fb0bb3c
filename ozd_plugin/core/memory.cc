#include "ozd_plugin/core/memory.h"

namespace ozd::internal {
namespace {

// It starts afresh once it holds this many numbers. A cost that has been
// evaluated so often is cheap.
constexpr Index kMaxNumbersHeld = Index{1} << 22;

std::vector<double> KeyOf(const ConstVectorRef& x) {
  return {x.begin(), x.end()};
}

}  // namespace

void Memory::Answer(Batch* batch, const std::function<void(Batch*)>& evaluate) {
  std::vector<std::shared_ptr<Vector>> answers(batch->size());
  std::vector<Index> columns;
  for (Index i = 0; i < batch->size(); ++i) {
    if (static_cast<Index>(entries_.size()) *
            (batch->points.rows() + num_values_) >
        kMaxNumbersHeld) {
      entries_.clear();
    }
    // A point that is not finite would upset the map's order, and only fails.
    const bool is_finite = batch->points.col(i).allFinite();
    auto& entry =
        is_finite ? entries_[KeyOf(batch->points.col(i))] : answers[i];
    const bool is_new = is_finite && !entry;
    if (!entry) {
      entry = std::make_shared<Vector>(Vector::Constant(num_values_, kNaN));
    }
    if (is_new) {
      columns.push_back(i);
    }
    answers[i] = entry;
    num_recalled_ = is_new ? 0 : num_recalled_ + 1;
  }
  if (!columns.empty()) {
    fresh_.points = batch->points(Eigen::indexing::all, columns);
    try {
      evaluate(&fresh_);
    } catch (const Stop&) {
      ForgetFailures();  // As the new points would seem to be.
      throw;
    }
  }
  for (size_t k = 0; k < columns.size(); ++k) {
    *answers[columns[k]] = fresh_.values.col(static_cast<Index>(k));
  }
  batch->values.resize(num_values_, batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    batch->values.col(i) = *answers[i];
  }
}

bool Memory::Holds(const ConstVectorRef& x) const {
  return entries_.count(KeyOf(x)) > 0;
}

void Memory::Add(const Sample& sample) {
  entries_[KeyOf(sample.x)] = std::make_shared<Vector>(sample.values);
}

Vector Memory::Forget(const ConstVectorRef& x) {
  const auto entry = entries_.extract(KeyOf(x));
  return entry ? *entry.mapped() : Vector();
}

void Memory::ForgetFailures() {
  for (auto entry = entries_.begin(); entry != entries_.end();) {
    entry =
        entry->second->allFinite() ? std::next(entry) : entries_.erase(entry);
  }
}

}  // namespace ozd::internal
