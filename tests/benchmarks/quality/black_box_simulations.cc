#include <algorithm>
#include <cmath>
#include <random>

#include "tests/benchmarks/quality/black_box.h"

namespace ozd::benchmark {
namespace {

// From parameters to a trace, which is NaN if the simulation broke down.
using Simulation = std::function<Vector(const Vector&)>;
using RandomSimulation = std::function<Vector(const Vector&, Random*)>;

// Finds the parameters behind a trace, from nominal ones.
Case Calibration(const Simulation& simulate, const Vector& nominal,
                 double deviation, Random* random) {
  const Vector answer = Scattered(nominal, deviation, random);
  return WithAnswer(
      [simulate, seen = simulate(answer)](const Vector& x) {
        return (simulate(x) - seen).squaredNorm();
      },
      answer, nominal);
}

// The same, with fresh draws in each call. A result is judged by its mean trace
// over fixed draws.
Case RandomCalibration(const RandomSimulation& simulate, const Vector& nominal,
                       Random* random) {
  const Simulation mean = [simulate](const Vector& x) {
    constexpr int kNumRuns = 200;
    Random fixed(1);
    Vector sum = simulate(x, &fixed);
    for (int run = 1; run < kNumRuns; ++run) {
      sum += simulate(x, &fixed);
    }
    return Vector(sum / kNumRuns);
  };
  const Vector answer = Scattered(nominal, 0.4, random);
  const Vector seen = mean(answer);
  Case problem = WithAnswer(
      [mean, seen](const Vector& x) { return (mean(x) - seen).squaredNorm(); },
      answer, nominal);
  problem.mean = problem.function;
  problem.function = [simulate, seen,
                      draws = Random((*random)())](const Vector& x) mutable {
    return Vector::Constant(1, (simulate(x, &draws) - seen).squaredNorm());
  };
  return problem;
}

Vector Broken(Index size) { return Vector::Constant(size, internal::kNaN); }

// Predators and prey, by Heun's method with a loose control of its steps.
Vector Populations(const Vector& rates) {
  const auto change = [&rates](const Eigen::Vector2d& y) {
    return Eigen::Vector2d(y[0] * (rates[0] - rates[1] * y[1]),
                           y[1] * (rates[2] * y[0] - rates[3]));
  };
  Eigen::Matrix<double, 2, 12> trace;
  Eigen::Vector2d y(2.0, 1.0);
  double step = 0.1;
  int num_trials = 0;
  for (auto reading : trace.colwise()) {
    for (double left = 0.5; left > 0.0;) {
      if (++num_trials > 1000) {
        return Broken(trace.size());
      }
      const double h = std::min(step, left);
      const Eigen::Vector2d euler = h * change(y);
      const Eigen::Vector2d correction = 0.5 * (h * change(y + euler) - euler);
      const double error = correction.norm() / (0.02 * y.norm());
      if (error <= 1.0) {
        y += euler + correction;
        left -= h;
      }
      step = error <= 1.0 ? step * (error < 0.25 ? 2.0 : 1.0) : 0.5 * h;
    }
    reading = y;
  }
  return trace.reshaped();
}

// By its height, speed, restitution, drag and grip. Bounces are noticed at the
// end of a time step.
Vector Flight(const Vector& ball) {
  constexpr double kStep = 0.01;
  Eigen::Matrix<double, 2, 30> trace;
  Eigen::Vector2d place(0.0, ball[0]);
  Eigen::Vector2d velocity(ball[1], 0.0);
  for (auto reading : trace.colwise()) {
    for (int i = 0; i < 10; ++i) {
      velocity -= kStep * (Eigen::Vector2d(0.0, 9.81) +
                           ball[3] * velocity.norm() * velocity);
      place += kStep * velocity;
      if (place[1] < 0.0 && velocity[1] < 0.0) {
        velocity.array() *= Eigen::Array2d(ball[4], -ball[2]);
      }
    }
    reading = place;
  }
  return trace.reshaped();
}

// A PID loop with a limit on its integral, around a motor that saturates and an
// encoder that counts.
Vector StepResponse(const Vector& gains) {
  constexpr double kStep = 0.02;
  Vector trace(250);
  double angle = 0.0;
  double speed = 0.0;
  double integral = 0.0;
  double last_reading = 0.0;
  for (Index i = 0; i < trace.size(); ++i) {
    const double reading = std::round(200.0 * angle) / 200.0;
    const double error = (i < 130 ? 1.0 : 0.7) - reading;
    integral = std::clamp(integral + kStep * gains[1] * error,
                          -std::abs(gains[3]), std::abs(gains[3]));
    const double torque = gains[0] * error + integral -
                          gains[2] * (reading - last_reading) / kStep;
    last_reading = reading;
    speed += kStep * (4.0 * std::clamp(torque, -2.0, 2.0) - 0.5 * speed - 1.0);
    angle += kStep * speed;
    trace[i] = angle;
  }
  return trace;
}

// A second-order filter with nine-bit coefficients and whole samples that clip.
Vector FilteredChirp(const Vector& coefficients) {
  const Vector c = (256.0 * coefficients).array().round() / 256.0;
  Vector trace(120);
  Eigen::Matrix<double, 5, 1> taps = Eigen::Matrix<double, 5, 1>::Zero();
  for (Index i = 0; i < trace.size(); ++i) {
    taps.head<3>() = Eigen::Vector3d(
        std::round(400.0 * std::sin(0.012 * static_cast<double>(i * i))),
        taps[0], taps[1]);
    trace[i] = std::clamp(std::round(c.dot(taps)), -512.0, 511.0);
    taps.tail<2>() = Eigen::Vector2d(trace[i], taps[3]);
  }
  return trace;
}

// The sick on each day, by the rates of infection, recovery and lost immunity.
Vector Outbreak(const Vector& rates, Random* random) {
  constexpr int kPeople = 5000;
  Vector trace(30);
  if (!(rates.minCoeff() >= 0.0)) {
    return Broken(trace.size());
  }
  const auto some_of = [random](int count, double rate) {
    return std::binomial_distribution<int>(count, -std::expm1(-rate))(*random);
  };
  int sick = 200;
  int immune = 0;
  for (double& reading : trace) {
    const int infected =
        some_of(kPeople - sick - immune, rates[0] * sick / kPeople);
    const int recovered = some_of(sick, rates[1]);
    immune += recovered - some_of(immune, rates[2]);
    sick += infected - recovered;
    reading = sick;
  }
  return trace;
}

// The mean stay at each of four counters in a row, by their mean service times.
Vector Stays(const Vector& services, Random* random) {
  constexpr int kCustomers = 400;
  if (!(services.minCoeff() > 0.0)) {
    return Broken(services.size());
  }
  std::exponential_distribution<double> wait;
  Vector stays = Vector::Zero(services.size());
  Vector free_at = stays;
  double arrival = 0.0;
  for (int customer = 0; customer < kCustomers; ++customer) {
    arrival += wait(*random);
    double time = arrival;
    for (Index k = 0; k < services.size(); ++k) {
      free_at[k] = std::max(free_at[k], time) + services[k] * wait(*random);
      stays[k] += free_at[k] - time;
      time = free_at[k];
    }
  }
  return (stays / kCustomers).array().log();
}

}  // namespace

Case AdaptiveIntegrator(Random* random) {
  return Calibration(Populations, Vector{{1.2, 0.8, 0.6, 1.0}}, 0.3, random);
}

Case BouncingBall(Random* random) {
  return Calibration(Flight, Vector{{2.0, 3.0, 0.7, 0.05, 0.8}}, 0.15, random);
}

Case SaturatingController(Random* random) {
  return Calibration(StepResponse, Vector{{4.0, 3.0, 1.0, 0.5}}, 0.5, random);
}

Case FixedPointFilter(Random* random) {
  return Calibration(FilteredChirp, Vector{{0.2, 0.4, 0.2, 0.8, -0.5}}, 0.25,
                     random);
}

Case Epidemic(Random* random) {
  return RandomCalibration(Outbreak, Vector{{0.6, 0.2, 0.05}}, random);
}

Case TandemQueue(Random* random) {
  return RandomCalibration(Stays, Vector::Constant(4, 0.3), random);
}

}  // namespace ozd::benchmark
