#ifndef OZD_COVARIANCE_H_
#define OZD_COVARIANCE_H_

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "ceres/covariance.h"
#include "ceres/problem.h"
#include "ozd/options.h"

namespace ozd {

// Takes the place of ceres::Covariance, and asks no cost for a derivative. See
// docs/covariance.md.
//
// Where Ceres would abort, as on a block that the problem does not hold or a
// Get without a Compute, it returns false.
class Covariance {
 public:
  using Options = ceres::Covariance::Options;

  // Of `own`, it reads the seed, the limits on evaluations, time, memory and
  // distance, the concurrency, stop_requested and the journal. Under
  // Derivatives::CHECKED, a block in the ambient space is lifted by the
  // manifold's PlusJacobian, as in Ceres, and not by the slopes of its Plus.
  explicit Covariance(const Options& options, ozd::Options own = {});
  ~Covariance();

  // The parameters are left as they are.
  bool Compute(const std::vector<std::pair<const double*, const double*>>&
                   covariance_blocks,
               ceres::Problem* problem);
  bool Compute(const std::vector<const double*>& parameter_blocks,
               ceres::Problem* problem);

  // All four write in row-major order.
  bool GetCovarianceBlock(const double* parameter_block1,
                          const double* parameter_block2,
                          double* covariance_block) const;
  bool GetCovarianceBlockInTangentSpace(const double* parameter_block1,
                                        const double* parameter_block2,
                                        double* covariance_block) const;
  bool GetCovarianceMatrix(const std::vector<const double*>& parameter_blocks,
                           double* covariance_matrix) const;
  bool GetCovarianceMatrixInTangentSpace(
      const std::vector<const double*>& parameter_blocks,
      double* covariance_matrix) const;

  // Why the last Compute returned false. Empty if it did not.
  const std::string& message() const { return message_; }

 private:
  class Blocks;

  Options options_;
  ozd::Options own_;
  std::unique_ptr<Blocks> blocks_;
  std::string message_;
};

}  // namespace ozd

#endif  // OZD_COVARIANCE_H_
