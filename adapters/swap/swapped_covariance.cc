#include "adapters/swap/swapped_covariance.h"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <string_view>

#include "adapters/ceres/linear_covariance.h"
#include "adapters/ceres/logging.h"
#include "adapters/ceres/type_names.h"
#include "adapters/swap/swapped_solve.h"
#include "ozd/derivatives.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

struct Attachment {
  Covariance::Options options;
  std::optional<Covariance> result;
};

struct Attachments {
  std::mutex mutex;
  std::map<const ceres::Covariance*, Attachment> by_object;
};

// It outlives any static object of the program's.
Attachments& TheAttachments() {
  static auto* const attachments = new Attachments;
  return *attachments;
}

Attachment* AttachmentOf(const ceres::Covariance* object) {
  const std::lock_guard<std::mutex> lock(TheAttachments().mutex);
  const auto found = TheAttachments().by_object.find(object);
  return found != TheAttachments().by_object.end() ? &found->second : nullptr;
}

// These have the derivative of Plus for their PlusJacobian, or hold others.
constexpr std::array<std::string_view, 10> kKnownNames = {
    "ceres::EuclideanManifold",  "ceres::SubsetManifold",
    "ceres::QuaternionManifold", "ceres::EigenQuaternionManifold",
    "ceres::SphereManifold",     "ceres::LineManifold",
    "ceres::ProductManifold",    "std::unique_ptr",
    "std::default_delete",       "std::shared_ptr"};

// The PlusJacobian of any other manifold could be known only by asking for it.
bool MayLiftOtherwise(const ceres::Problem& problem, const double* block) {
  const ceres::Manifold* const manifold =
      problem.HasParameterBlock(block) ? problem.GetManifold(block) : nullptr;
  if (manifold == nullptr) {
    return false;
  }
  const std::string name = TypeNameOf(*manifold);
  const std::vector<std::string_view> words = Split(name, "<>,*- 0123456789");
  return words.front() != "ceres::AutoDiffManifold" &&
         std::any_of(words.begin(), words.end(), [](std::string_view word) {
           return std::find(kKnownNames.begin(), kKnownNames.end(), word) ==
                  kKnownNames.end();
         });
}

// `blocks` are those that the request names.
template <typename Request>
std::optional<bool> ComputeIfSwapped(const ceres::Covariance* object,
                                     const Request& request,
                                     const std::vector<const double*>& blocks,
                                     ceres::Problem* problem) {
  Attachment* const attachment = AttachmentOf(object);
  if (attachment == nullptr || problem == nullptr) {
    return std::nullopt;
  }
  attachment->result.reset();
  if (IsLinearized(*problem)) {
    return std::nullopt;
  }
  std::optional<Options> flags;
  try {
    flags = OptionsOfLatestCall(*problem);
  } catch (const std::invalid_argument& error) {
    LOG(ERROR) << "O-ZD: In OZD_FLAGS: " << error.what();
    attachment->result.emplace(attachment->options);
    return false;
  }
  if (!flags) {
    return std::nullopt;
  }
  // The limits and the journal were meant for solving.
  Options options;
  options.seed = flags->seed;
  options.num_concurrent_evaluations = flags->num_concurrent_evaluations;
  options.max_distance_from_start = flags->max_distance_from_start;
  options.derivatives = flags->derivatives;
  if (options.derivatives == Derivatives::CHECKED
          ? CheckDerivatives(problem, options).faults.empty()
          : std::any_of(blocks.begin(), blocks.end(),
                        [problem](const double* block) {
                          return MayLiftOtherwise(*problem, block);
                        })) {
    return std::nullopt;
  }
  Covariance& result = attachment->result.emplace(attachment->options, options);
  const bool ok = result.Compute(request, problem);
  LOG_IF(WARNING, !ok) << "O-ZD: " << result.message();
  return ok;
}

}  // namespace

void SwappedCovariance::Attach(const ceres::Covariance* object,
                               const Covariance::Options& options) {
  const std::lock_guard<std::mutex> lock(TheAttachments().mutex);
  TheAttachments().by_object[object].options = options;
}

void SwappedCovariance::Detach(const ceres::Covariance* object) {
  std::unique_lock<std::mutex> lock(TheAttachments().mutex);
  // The result holds a ceres::Covariance of its own, which comes here too.
  const auto attachment = TheAttachments().by_object.extract(object);
  lock.unlock();
}

std::optional<bool> SwappedCovariance::Compute(const ceres::Covariance* object,
                                               const Pairs& pairs,
                                               ceres::Problem* problem) {
  std::vector<const double*> blocks;
  for (const auto& [first, second] : pairs) {
    blocks.insert(blocks.end(), {first, second});
  }
  return ComputeIfSwapped(object, pairs, blocks, problem);
}

std::optional<bool> SwappedCovariance::Compute(
    const ceres::Covariance* object, const std::vector<const double*>& blocks,
    ceres::Problem* problem) {
  return ComputeIfSwapped(object, blocks, blocks, problem);
}

const Covariance* SwappedCovariance::ResultOf(const ceres::Covariance* object) {
  const Attachment* const attachment = AttachmentOf(object);
  return attachment != nullptr && attachment->result ? &*attachment->result
                                                     : nullptr;
}

}  // namespace ozd::internal
