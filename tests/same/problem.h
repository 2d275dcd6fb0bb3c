// The generated problems of ./run same. They are built against other commits
// too, so they use nothing of ozd but its public headers.

#ifndef OZD_TESTS_SAME_PROBLEM_H_
#define OZD_TESTS_SAME_PROBLEM_H_

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <random>
#include <vector>

namespace ozd::same {

enum class Trouble {
  NONE,
  UNITS,
  KINKS,
  FLOAT,
  DIGITS,
  STAIRS,
  ONE_STAIR,
  NOISE,
  HEAVY_NOISE,
  WALL,
  NOISY_WALL,
  PENALTY,
  PLATEAU,
  HOLES,
  IDLE,
  BOX,
  RIPPLES,
};
inline constexpr std::array kTroubleNames = {
    "smooth",    "units", "kinks",       "float", "digits",     "stairs",
    "one_stair", "noise", "heavy_noise", "wall",  "noisy_wall", "penalty",
    "plateau",   "holes", "idle",        "box",   "ripples"};

// A curved fit with one kind of trouble in it. It notes each point that it is
// asked about.
class Problem {
 public:
  using Points = std::vector<std::uint64_t>;  // As hashes.

  Problem(Trouble trouble, int size, std::uint64_t seed, Points* points);

  int size() const { return static_cast<int>(answer_.size()); }
  int num_residuals() const { return static_cast<int>(design_.rows()); }
  const Eigen::VectorXd& start() const { return start_; }
  // Both are empty unless the trouble is a box.
  const Eigen::VectorXd& lower() const { return lower_; }
  const Eigen::VectorXd& upper() const { return upper_; }
  const Eigen::VectorXd& units() const { return units_; }

  // NaN where it fails.
  Eigen::VectorXd Residuals(const Eigen::VectorXd& x);
  double Cost(const Eigen::VectorXd& x) { return Residuals(x).squaredNorm(); }
  // Both cut off the answer.
  double Inequality(const Eigen::VectorXd& x) const;
  double Equality(const Eigen::VectorXd& x) const;

 private:
  double Uniform();  // From -1 to 1.
  Eigen::VectorXd Offsets(const Eigen::VectorXd& x) const;

  Trouble trouble_;
  std::mt19937_64 bits_;
  Points* points_;
  Eigen::MatrixXd design_;
  Eigen::VectorXd misfit_;
  Eigen::VectorXd answer_;  // In units.
  Eigen::VectorXd units_;
  Eigen::VectorXd start_;
  Eigen::VectorXd lower_;
  Eigen::VectorXd upper_;
};

std::uint64_t HashOf(const double* numbers, Eigen::Index size);

}  // namespace ozd::same

#endif  // OZD_TESTS_SAME_PROBLEM_H_
