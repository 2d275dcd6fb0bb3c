// Prints a pose graph in g2o's format: laps of a circuit with noisy odometry,
// and loop closures between the laps. The poses start where the odometry puts
// them.
//
// Usage: make_pose_graph DIMENSION NUM_POSES

#include <Eigen/Geometry>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <random>

namespace {

using Pose = Eigen::Isometry3d;

constexpr int kPosesPerLap = 100;
constexpr int kPosesPerClosure = 3;
constexpr double kTranslationNoise = 0.02;
constexpr double kRotationNoise = 0.005;

class Graph {
 public:
  explicit Graph(int dimension) : is_planar_(dimension == 2) {}

  Pose Truth(int index) const {
    const double angle = 2.0 * M_PI * index / kPosesPerLap;
    const double radius = 15.0 + 0.002 * index;
    return Eigen::Translation3d(radius * std::cos(angle),
                                radius * std::sin(angle),
                                is_planar_ ? 0.0 : 0.01 * index) *
           Eigen::AngleAxisd(angle + M_PI / 2.0, Eigen::Vector3d::UnitZ()) *
           Eigen::AngleAxisd(is_planar_ ? 0.0 : 0.3 * std::sin(3.0 * angle),
                             Eigen::Vector3d::UnitX());
  }

  // Prints an edge, and returns its measurement.
  Pose Measure(int from, int to) {
    const Eigen::Vector3d turn = Noise(kRotationNoise, {0, 0, 1});
    Pose measured = Truth(from).inverse() * Truth(to) *
                    Eigen::Translation3d(Noise(kTranslationNoise, {1, 1, 0})) *
                    Eigen::AngleAxisd(turn.norm(), turn.normalized());
    std::cout << (is_planar_ ? "EDGE_SE2 " : "EDGE_SE3:QUAT ") << from << " "
              << to;
    Print(measured);
    const int size = is_planar_ ? 3 : 6;
    for (int row = 0; row < size; ++row) {
      const double noise =
          row < (is_planar_ ? 2 : 3) ? kTranslationNoise : kRotationNoise;
      for (int column = row; column < size; ++column) {
        std::cout << " " << (column == row ? 1.0 / (noise * noise) : 0.0);
      }
    }
    std::cout << "\n";
    return measured;
  }

  void PrintVertex(int index, const Pose& pose) const {
    std::cout << (is_planar_ ? "VERTEX_SE2 " : "VERTEX_SE3:QUAT ") << index;
    Print(pose);
    std::cout << "\n";
  }

 private:
  Eigen::Vector3d Noise(double size, const Eigen::Vector3d& planar_axes) {
    const Eigen::Vector3d noise =
        Eigen::Vector3d::NullaryExpr([&] { return size * normal_(random_); });
    return is_planar_ ? noise.cwiseProduct(planar_axes) : noise;
  }

  void Print(const Pose& pose) const {
    const Eigen::IOFormat row(Eigen::FullPrecision, Eigen::DontAlignCols, " ",
                              " ", "", "", " ");
    if (is_planar_) {
      std::cout << Eigen::Vector3d(pose(0, 3), pose(1, 3),
                                   std::atan2(pose(1, 0), pose(0, 0)))
                       .format(row);
    } else {
      std::cout << pose.translation().format(row)
                << Eigen::Quaterniond(pose.linear()).coeffs().format(row);
    }
  }

  bool is_planar_;
  std::mt19937_64 random_{1};
  std::normal_distribution<double> normal_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "Usage: make_pose_graph DIMENSION NUM_POSES\n";
    return 1;
  }
  Graph graph(std::atoi(argv[1]));
  Pose pose = graph.Truth(0);
  graph.PrintVertex(0, pose);
  for (int index = 1; index < std::atoi(argv[2]); ++index) {
    pose = pose * graph.Measure(index - 1, index);
    graph.PrintVertex(index, pose);
    if (index >= kPosesPerLap && index % kPosesPerClosure == 0) {
      graph.Measure(index - kPosesPerLap, index);
    }
  }
}
