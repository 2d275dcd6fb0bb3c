#include <cmath>
#include <map>

#include "ozd/minimize.h"
#include "tests/ozd_plugin/paper/paper_options.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using ::testing::Contains;

double Square(const Vector& x) { return x.squaredNorm(); }

// The axes, one after another.
class Axes final : public DirectionSampler {
 public:
  void Draw(int dimension, int /*num_directions*/,
            std::uint64_t /*seed*/) override {
    axis_ = (axis_ + 1) % dimension;
  }
  void Direction(int /*index*/, Eigen::Ref<Vector> direction) const override {
    direction = Vector::Unit(direction.size(), axis_);
  }

 private:
  int axis_ = -1;
};

// From (1, 2) with d / l = 2, alpha = 1/8 and h = 1/2, all exact in binary.
TEST(PaperRule, IteratesAreThoseWorkedOutByHand) {
  struct Expected {
    SurrogateType surrogate;
    Vector x;
    int num_evaluations;
  };
  for (const Expected& expected :
       {Expected{SurrogateType::CENTRAL, Point({0.5, 1.0}), 6},
        {SurrogateType::FORWARD, Point({0.375, 0.875}), 5},
        {SurrogateType::SINGLE_POINT, Point({-2.125, -3.3828125}), 4}}) {
    Options options = PaperRun(2, 0.125, 0.5);
    options.paper.num_directions = 1;
    options.paper.custom_sampler = std::make_shared<Axes>();
    options.paper.surrogate = expected.surrogate;
    Vector x = Point({1.0, 2.0});
    const Summary summary = Minimize(Square, &x, options);
    EXPECT_EQ(x, expected.x);
    EXPECT_EQ(summary.num_evaluations, expected.num_evaluations);
    EXPECT_EQ(summary.final_cost, Square(x));
  }
}

// On f(x) = x with steps 1, 1/2, 1/3, the iterates are 0, -1 and -1.5.
Options HarmonicSteps(IterateType result) {
  Options options = PaperRun(2, 1.0, 1e-3);
  options.paper.step_size = Schedule::PowerLaw(1.0, 1.0);
  options.paper.result = result;
  return options;
}

double ResultOnALine(const Options& options) {
  Vector x = Point({0.0});
  EXPECT_NEAR(Minimize([](const Vector& at) { return at[0]; }, &x, options)
                  .smoothed_gradient_norm,
              1.0, 1e-9);
  return x[0];
}

TEST(PaperRule, TheAverageWeighsEachIterateByItsStep) {
  EXPECT_NEAR(ResultOnALine(HarmonicSteps(IterateType::LAST)), -1.5, 1e-9);
  EXPECT_NEAR(ResultOnALine(HarmonicSteps(IterateType::AVERAGE)),
              -1.0 / (11.0 / 6.0), 1e-9);
}

TEST(PaperRule, TheRandomIterateIsDrawnInProportionToItsStep) {
  std::map<long, double> shares;
  Options options = HarmonicSteps(IterateType::RANDOM);
  for (options.seed = 0; options.seed < 3000; ++options.seed) {
    shares[std::lround(2.0 * ResultOnALine(options))] += 1.0 / 3000;
  }
  EXPECT_EQ(shares.size(), 2U);
  EXPECT_NEAR(shares[0], 2.0 / 3.0, 0.03);
}

TEST(PaperRule, TheBestResultSurvivesDivergenceAndTheLastSaysSo) {
  Options options = PaperRun(2000, 5.0, 1e-3);
  options.paper.result = IterateType::BEST;
  Vector x = Point({1.0, 1.0});
  EXPECT_LE(Minimize(Square, &x, options).final_cost, 2.0);
  options.paper.result = IterateType::LAST;
  const Summary summary = Minimize(Square, &x, options);
  EXPECT_TRUE(x.allFinite());
  EXPECT_EQ(summary.final_cost, Square(x));
}

TEST(PaperRule, EveryResultHonoursEveryBudget) {
  for (const IterateType result : {IterateType::BEST, IterateType::LAST,
                                   IterateType::AVERAGE, IterateType::RANDOM}) {
    for (const SurrogateType surrogate :
         {SurrogateType::CENTRAL, SurrogateType::FORWARD}) {
      for (int budget = 1; budget <= 20; ++budget) {
        Options options = PaperRun(100, 0.1, 0.1);
        options.max_num_evaluations = budget;
        options.paper.result = result;
        options.paper.surrogate = surrogate;
        int calls = 0;
        Vector x = Point({1.0, 2.0, 3.0});
        const Summary summary = Minimize(
            [&](const Vector& at) { return ++calls, Square(at); }, &x, options);
        EXPECT_LE(calls, budget);
        EXPECT_EQ(summary.num_evaluations, calls);
        EXPECT_EQ(summary.final_cost, Square(x));
      }
    }
  }
}

std::vector<std::string> WarningsOf(
    const std::function<void(PaperOptions*)>& change) {
  Options options;
  options.method = Method::PAPER;
  options.max_num_iterations = 20;
  change(&options.paper);
  Vector x = Point({1.0, 1.0});
  const Summary summary = Minimize(Square, &x, options);
  EXPECT_TRUE(summary.IsSolutionUsable());
  return summary.warnings;
}

TEST(PaperRule, SaysWhenTheTheoremsDoNotApply) {
  EXPECT_THAT(WarningsOf([](PaperOptions*) {}), ::testing::IsEmpty());
  EXPECT_THAT(WarningsOf([](PaperOptions* p) {
                p->step_size = Schedule::PowerLaw(0.1, 1.5);
              }),
              Contains(HasSubstr("finite sum")));
  EXPECT_THAT(WarningsOf([](PaperOptions* p) {
                p->step_size = Schedule::PowerLaw(0.1, 0.5);
              }),
              Contains(HasSubstr("not above 0.5")));
  EXPECT_THAT(WarningsOf([](PaperOptions* p) {
                p->smoothing = Schedule::Constant(0.1);
              }),
              Contains(HasSubstr("add up to 0.6")));
  EXPECT_THAT(WarningsOf([](PaperOptions* p) {
                p->gradient_lipschitz_constant = 20.0;
              }),
              Contains(HasSubstr("l / (d L1) = 0.05")));
  EXPECT_THAT(
      WarningsOf([](PaperOptions* p) { p->sampler = SamplerType::BUTTERFLY; }),
      Contains(HasSubstr("Haar")));
  EXPECT_THAT(WarningsOf([](PaperOptions* p) {
                p->smoothing = Schedule::PowerLaw(1e-3, 30.0);
              }),
              Contains(HasSubstr("floored, first at k = 2")));
}

TEST(PaperRule, AFlooredRadiusStillDescends) {
  Vector x = Point({1.0, 1.0});
  EXPECT_LT(Minimize(Square, &x, PaperRun(50, 0.1, 1e-300)).final_cost, 1e-3);
}

TEST(PaperRule, BadOptionsFailAndRestoreTheStart) {
  const std::vector<std::pair<std::function<void(PaperOptions*)>, std::string>>
      cases = {
          {[](PaperOptions* p) { p->num_directions = 3; },
           "num_directions = 3"},
          {[](PaperOptions* p) { p->num_reflectors = 0; },
           "num_reflectors = 0"},
          {[](PaperOptions* p) { p->smoothing = Schedule::Constant(0.0); },
           "smoothing(0) = 0"},
          {[](PaperOptions* p) { p->step_size = Schedule::Function(nullptr); },
           "step_size(0) = nan"},
          {[](PaperOptions* p) {
             p->step_size = Schedule::Function(
                 [](std::int64_t k) { return k < 3 ? 0.1 : -1.0; });
           },
           "step_size(3) = -1"}};
  for (const auto& [spoil, expected] : cases) {
    Options options = PaperRun(10, 0.1, 0.1);
    spoil(&options.paper);
    Vector x = Point({1.0, 1.0});
    EXPECT_THAT(Minimize(Square, &x, options).message, HasSubstr(expected));
    EXPECT_EQ(x, Point({1.0, 1.0}));
  }
}

}  // namespace
}  // namespace ozd::testing
