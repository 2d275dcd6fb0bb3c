// NIST's Statistical Reference Datasets for nonlinear regression.

#include <cmath>
#include <fstream>
#include <map>
#include <stdexcept>

#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {
namespace {

using internal::Concat;
using std::exp;
using std::pow;

using Model = double (*)(const Vector& b, double x);

constexpr int kFirstDataLine = 61;

double Chwirut(const Vector& b, double x) {
  return exp(-b[0] * x) / (b[1] + b[2] * x);
}
double Saturation(const Vector& b, double x) {
  return b[0] * (1.0 - exp(-b[1] * x));
}

double Lanczos(const Vector& b, double x) {
  return b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x);
}

double Gauss(const Vector& b, double x) {
  return b[0] * exp(-b[1] * x) + b[2] * exp(-pow((x - b[3]) / b[4], 2)) +
         b[5] * exp(-pow((x - b[6]) / b[7], 2));
}

// Polynomials of one degree above and below, the lower one starting with 1.
double Rational(const Vector& b, double x) {
  const Index degree = b.size() / 2;
  double above = b[0];
  double below = 1.0;
  double power = 1.0;
  for (Index k = 1; k <= degree; ++k) {
    power *= x;
    above += b[k] * power;
    below += b[degree + k] * power;
  }
  return above / below;
}

double Enso(const Vector& b, double x) {
  const auto wave = [&](double period, int first) {
    const double angle = 2.0 * M_PI * x / period;
    return b[first] * std::cos(angle) + b[first + 1] * std::sin(angle);
  };
  return b[0] + wave(12.0, 1) + wave(b[3], 4) + wave(b[6], 7);
}

// Nelson has two predictors, and no entry of this form.
std::map<std::string, Model> Models() {
  using B = const Vector&;
  return {
      {"Bennett5",
       [](B b, double x) { return b[0] * pow(b[1] + x, -1.0 / b[2]); }},
      {"BoxBOD", Saturation},
      {"Chwirut1", Chwirut},
      {"Chwirut2", Chwirut},
      {"DanWood", [](B b, double x) { return b[0] * pow(x, b[1]); }},
      {"ENSO", Enso},
      {"Eckerle4",
       [](B b, double x) {
         return b[0] / b[1] * exp(-0.5 * pow((x - b[2]) / b[1], 2));
       }},
      {"Gauss1", Gauss},
      {"Gauss2", Gauss},
      {"Gauss3", Gauss},
      {"Hahn1", Rational},
      {"Kirby2", Rational},
      {"Lanczos1", Lanczos},
      {"Lanczos2", Lanczos},
      {"Lanczos3", Lanczos},
      {"MGH09",
       [](B b, double x) {
         return b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]);
       }},
      {"MGH10", [](B b, double x) { return b[0] * exp(b[1] / (x + b[2])); }},
      {"MGH17",
       [](B b, double x) {
         return b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]);
       }},
      {"Misra1a", Saturation},
      {"Misra1b",
       [](B b, double x) {
         return b[0] * (1.0 - pow(1.0 + b[1] * x / 2.0, -2.0));
       }},
      {"Misra1c",
       [](B b, double x) {
         return b[0] * (1.0 - pow(1.0 + 2.0 * b[1] * x, -0.5));
       }},
      {"Misra1d",
       [](B b, double x) { return b[0] * b[1] * x / (1.0 + b[1] * x); }},
      {"Nelson", nullptr},
      {"Rat42",
       [](B b, double x) { return b[0] / (1.0 + exp(b[1] - b[2] * x)); }},
      {"Rat43",
       [](B b, double x) {
         return b[0] / pow(1.0 + exp(b[1] - b[2] * x), 1.0 / b[3]);
       }},
      {"Roszman1",
       [](B b, double x) {
         return b[0] - b[1] * x - std::atan2(b[2], x - b[3]) / M_PI;
       }},
      {"Thurber", Rational}};
}

struct Dataset {
  double residual_deviation = 0.0;
  // Two starts, the answer and its standard deviation.
  std::vector<std::vector<double>> parameters;
  std::vector<std::vector<double>>
      observations;  // The response, then predictors.
};

Dataset Read(const std::string& path) {
  std::ifstream file(path);
  Dataset dataset;
  std::string line;
  for (int number = 1; std::getline(file, line); ++number) {
    const auto words = internal::Split(line, " \r");
    std::vector<double> numbers;
    for (const std::string_view word : words) {
      if (const auto value = internal::ParseNumber<double>(word)) {
        numbers.push_back(*value);
      }
    }
    if (number >= kFirstDataLine && numbers.size() >= 2) {
      dataset.observations.push_back(numbers);
    } else if (numbers.size() == 4 && words.size() == 6 && words[1] == "=") {
      dataset.parameters.push_back(numbers);
    } else if (numbers.size() == 1 && line.rfind("Residual Standard", 0) == 0) {
      dataset.residual_deviation = numbers[0];
    }
  }
  if (dataset.parameters.empty() || dataset.observations.empty()) {
    throw std::runtime_error("Cannot read " + path);
  }
  return dataset;
}

}  // namespace

std::vector<Case> NistCases(const std::string& directory) {
  std::vector<Case> cases;
  for (const auto& [name, model] : Models()) {
    const Dataset dataset = Read(Concat(directory, "/", name, ".dat"));
    const auto column = [&dataset](int index) {
      return Vector(Vector::NullaryExpr(
          static_cast<Index>(dataset.parameters.size()),
          [&](Index j) { return dataset.parameters[j][index]; }));
    };
    const Function function = [rows = dataset.observations,
                               model = model](const Vector& b) {
      return Vector(
          Vector::NullaryExpr(static_cast<Index>(rows.size()), [&](Index i) {
            const std::vector<double>& row = rows[i];
            return model != nullptr ? row[0] - model(b, row[1])
                                    : std::log(row[0]) - b[0] +
                                          b[1] * row[1] * exp(-b[2] * row[2]);
          }));
    };
    for (const int start : {0, 1}) {
      Case problem{Concat(name, "_", start + 1), function, column(start)};
      problem.certified = column(2);
      problem.certified_deviations = column(3);
      problem.residual_deviation = dataset.residual_deviation;
      problem.lowest = problem.TrueCost(problem.certified);
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
