// Moré and Wild's 53 problems, from the figures of Argonne's BenDFO.

#include <fstream>
#include <stdexcept>

#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/more_wild_functions.h"

namespace ozd::benchmark {
namespace {

using internal::Concat;

std::ifstream Open(const std::string& path) {
  std::ifstream file(path);
  if (!file) {
    throw std::runtime_error("Cannot read " + path);
  }
  return file;
}

Vector ReadVector(std::istream& input, int size) {
  Vector vector(size);
  for (double& value : vector) {
    input >> value;
  }
  return vector;
}

}  // namespace

std::vector<Case> MoreWildCases(const std::string& directory) {
  Tables tables;
  std::ifstream table_file = Open(directory + "/tables.txt");
  std::string name;
  for (int size = 0; table_file >> name >> size;) {
    tables[name] = ReadVector(table_file, size);
  }

  std::ifstream problems = Open(directory + "/problems.txt");
  std::ifstream lowest = Open(directory + "/lowest.txt");
  std::vector<Case> cases;
  int row = 0;
  for (int number = 0, n = 0, m = 0; problems >> number >> n >> m;) {
    const Vector sums = ReadVector(problems, 2);
    const Vector lows = ReadVector(lowest, 2);
    Case problem{Concat("mw", ++row, "_f", number),
                 MoreWildFunction(number, m, tables), ReadVector(problems, n)};
    const Eigen::Vector2d found(
        problem.TrueCost(problem.start),
        problem.TrueCost(Vector::LinSpaced(n, 0.1, 0.1 * n)));
    if (!problems || !lowest ||
        !((found - sums).array().abs() < 1e-9 * sums.array()).all()) {
      throw std::runtime_error(
          Concat("Row ", row, " of ", directory,
                 "/problems.txt does not match its function."));
    }
    for (const Kind kind : kKinds) {
      problem.kind = kind;
      problem.lowest = lows[kind == Kind::L1 ? 1 : 0];
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
