// The variant of each disguise is drawn once for a problem, and its numbers
// once for each block. A block of n coordinates starts 0.5 to 2 from the answer
// in each, where its shape costs n. Other costs are set against that.

#include "tests/benchmarks/disguises/generator.h"

#include <algorithm>
#include <initializer_list>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::disguises {
namespace {

using internal::Concat;

// The most of the total decrease that a constant may hide.
constexpr double kMaxHiddenShare = 0.03;

// A start on a plateau is fair if, at one of these multiples of its distance
// from the answer, one random direction in eight leads off the plateau.
constexpr std::array<double, 6> kEscapeRadii = {0.05, 0.1, 0.2, 0.4, 0.8, 1.6};
constexpr int kNumEscapeProbes = 128;
constexpr int kNumEscapes = kNumEscapeProbes / 8;

// The plateau reaches at least this share of the way from start to answer.
constexpr double kMinPlateauDepth = 0.02;
constexpr int kMaxBlockDraws = 1000;

enum Decades { SHRINK, GROW, GROW_LINEARLY };
enum WallKind { AXES, OBLIQUE, CURVED };

class Generator {
 public:
  explicit Generator(const Run& run)
      : has_(run.has), random_(internal::Hash().Add(Plain(run).Id()).value()) {
    instance_.run = run;
    instance_.noise_seed = random_();
  }

  Instance Generate() {
    ChooseVariants();
    const bool is_sparse = instance_.run.interface == SPARSE;
    const int num_blocks = is_sparse ? Integer(40, 80) : 1;
    for (int i = 0; i < num_blocks; ++i) {
      const int size = is_sparse      ? Integer(2, 4)
                       : Chance(0.06) ? 30
                                      : Integer(2, 12);
      AddBlock(size, instance_.run.StartsFlat() && (i == 0 || Chance(0.5)));
    }
    Couple();
    for (Block& block : instance_.blocks) {
      DrawData(&block);
    }
    if (instance_.run.restriction != NONE) {
      FinishRestriction(&instance_.blocks[0]);
    }
    return std::move(instance_);
  }

 private:
  // A slack constraint is added to the very problem that is run without one.
  static Run Plain(Run run) {
    run.restriction = run.restriction == SLACK ? NONE : run.restriction;
    return run;
  }

  bool Chance(double share) { return random_.Uniform() < share; }
  double Sign() { return Chance(0.5) ? 1.0 : -1.0; }
  double Between(double low, double high) {
    return low + (high - low) * random_.Uniform();
  }
  double LogBetween(double low, double high) {
    return low * std::pow(high / low, random_.Uniform());
  }
  int Integer(int low, int high) {
    return low + static_cast<int>(random_() % (high - low + 1));
  }
  Vector Direction(Index size) {
    return random_.NormalVector(size).normalized();
  }

  // `count` different numbers below `size`, in random order.
  std::vector<int> Some(int count, int size) {
    std::vector<int> numbers(size);
    std::iota(numbers.begin(), numbers.end(), 0);
    for (int i = 0; i < count; ++i) {
      std::swap(numbers[i], numbers[Integer(i, size - 1)]);
    }
    numbers.resize(count);
    return numbers;
  }

  // A random orthogonal matrix whose first row is along `first`.
  Matrix Rotation(const Vector& first) {
    Matrix rows(first.size(), first.size());
    for (Index i = 0; i < first.size(); ++i) {
      Vector row = i == 0 ? first : Direction(first.size());
      for (Index k = 0; k < i; ++k) {
        row -= rows.row(k).dot(row) * rows.row(k).transpose();
      }
      rows.row(i) = row.normalized();
    }
    return rows;
  }

  void Note(const std::string& variant) {
    instance_.variants += (instance_.variants.empty() ? "" : ", ") + variant;
  }

  // Picks and notes one of the names, or the first if there is no choice.
  int Pick(std::initializer_list<const char*> names, bool has_choice = true) {
    const int last = static_cast<int>(names.size()) - 1;
    const int index = has_choice ? Integer(0, last) : 0;
    Note(names.begin()[index]);
    return index;
  }

  // catalog.h gives the reasons for the choices that are withheld.
  void ChooseVariants() {
    const Run& run = instance_.run;
    do {
      shape_ = static_cast<Shape::Kind>(Integer(Shape::BOWL, Shape::FIT));
    } while (shape_ == Shape::VALLEY && (has_[WALL] || run.Binds()));
    Note(std::array{"bowl", "ellipsoid", "valley", "fit"}[shape_]);
    has_scatter_ = Pick({"exact", "with scatter"}) == 1;
    instance_.form =
        run.interface == SCALAR ? Instance::COST : Instance::RESIDUALS;
    if (has_[ZERO]) {
      in_degrees_ = Pick({"radians", "degrees"}, !run.StartsFlat()) == 1;
    }
    if (has_[DECADES]) {
      decades_ = static_cast<Decades>(
          Pick({"log shrinks", "log grows", "linear grows"}));
    }
    if (has_[SCALE]) {
      instance_.scale = LogBetween(1e-12, 1e12);
      Note("times " + internal::ScientificText(instance_.scale, 0));
    }
    if (has_[CONSTANT] && run.interface == DENSE &&
        Pick({"constant apart", "one residual"}) == 1) {
      instance_.form = Instance::ONE_RESIDUAL;
    }
    if (has_[PENALTY]) {
      has_oblique_penalty_ = Pick({"axis penalty", "oblique penalty"}) == 1;
    }
    if (has_[STAIRS]) {
      all_stepped_ = Pick({"some stepped", "all stepped"}) == 1;
    }
    if (has_[WALL]) {
      wall_ = static_cast<WallKind>(
          Pick({"axis walls", "oblique wall", "curved wall"},
               !has_[STAIRS] && !run.HasGrid()));
      wall_fails_ = Pick({"penalized beyond", "fails beyond"}) == 1;
    }
    if (run.IsNoisy()) {
      noise_adds_ =
          Pick({"noise multiplies", "noise adds"}, !has_[CLIPPED]) == 1;
    }
    if (run.Binds()) {
      constraint_ = static_cast<WallKind>(
          Pick({"axis constraints", "oblique constraint", "curved constraint"},
               !has_[STAIRS] && !run.HasGrid()));
    }
    if (run.HasGrid()) {
      is_grid_fine_ =
          run.restriction == FINE ||
          (run.restriction != COARSE && Pick({"fine", "coarse"}) == 0);
      all_on_grid_ = Pick({"some on the grid", "all on the grid"}) == 1;
    }
  }

  void AddBlock(int size, bool starts_flat) {
    for (int draw = 0; draw < kMaxBlockDraws; ++draw) {
      Block block;
      Vector u(size);
      for (double& entry : u) {
        entry = Sign();
        entry *= Between(0.5, 2.0);
      }
      const Vector plain = DrawParameters(u, &block);
      DrawGrid(&u, &block);
      DrawStairs(&block);
      DrawShape(u, &block);
      DrawWalls(u, &block);
      DrawConstraints(u, &block);
      if (!starts_flat || DrawPlateau(u, plain, &block)) {
        DrawOutput(&block);
        Adopt(std::move(block));
        return;
      }
    }
    throw std::logic_error(Concat(instance_.run.Id(), " has no fair plateau."));
  }

  void Adopt(Block block) {
    block.offset = instance_.start.size();
    for (Vector* const x : {&instance_.start, &instance_.answer}) {
      x->conservativeResize(block.offset + block.start.size());
      x->tail(block.start.size()) = block.start;
    }
    for (const Coordinate& coordinate : block.coordinates) {
      instance_.answer[block.offset + coordinate.parameter] = coordinate.answer;
    }
    instance_.blocks.push_back(std::move(block));
  }

  // Lays out parameters whose start reads as `u`. Returns 0 for each coordinate
  // that must change by decades, and 1 for the others.
  Vector DrawParameters(const Vector& u, Block* block) {
    const int size = static_cast<int>(u.size());
    Vector plain = Vector::Ones(size);
    if (has_[DECADES]) {
      for (const int i : Some(Integer(1, size / 2), size)) {
        plain[i] = 0.0;
      }
    }
    const int total = size + (has_[IDLE] ? Integer(1, std::min(3, size)) : 0);
    const std::vector<int> order = Some(total, total);
    block->start.resize(total);
    for (int i = 0; i < total; ++i) {
      const bool is_plain = i >= size || plain[i] > 0.0;
      double unit = has_[UNITS] ? LogBetween(1e-6, 1e6) : 1.0;
      double start = unit * Between(1.0, 3.0);
      if (is_plain) {
        start = has_[OFFSETS] ? unit * LogBetween(1e2, 1e7) : start;
        start = has_[ZERO] ? 0.0 : Sign() * start;
        unit *= in_degrees_ ? 57.3 : 1.0;
      }
      block->start[order[i]] = start;
      if (i >= size) {
        block->idle_parameters.push_back(order[i]);
      } else if (is_plain) {
        block->coordinates.push_back({order[i], start - unit * u[i], unit});
      } else {
        block->coordinates.push_back(AcrossDecades(order[i], start, u[i]));
      }
    }
    return plain;
  }

  Coordinate AcrossDecades(Index parameter, double start, double u) {
    if (decades_ == GROW_LINEARLY) {
      const double answer = start * LogBetween(1e3, 1e8);
      return {parameter, answer, (start - answer) / u};
    }
    const double ratio = LogBetween(1e3, 1e12);
    const double answer = decades_ == GROW ? start * ratio : start / ratio;
    return {parameter, answer, std::log(start / answer) / u, true};
  }

  // Its steps are powers of two, so that the answer is on it to the bit.
  void DrawGrid(Vector* u, Block* block) {
    if (!instance_.run.HasGrid()) {
      return;
    }
    const int size = static_cast<int>(u->size());
    instance_.granularity.setZero(block->start.size());
    for (const int i : Some(all_on_grid_ ? size : Integer(1, size - 1), size)) {
      Coordinate& coordinate = block->coordinates[i];
      if (coordinate.is_logarithmic) {
        continue;
      }
      const double width =
          is_grid_fine_ ? LogBetween(1e-5, 1e-3) : LogBetween(0.1, 0.5);
      const double step =
          std::exp2(std::floor(std::log2(width * std::abs(coordinate.unit))));
      double& start = block->start[coordinate.parameter];
      start = step * std::round(start / step);
      coordinate.answer =
          start - step * std::round((*u)[i] * coordinate.unit / step);
      (*u)[i] = (start - coordinate.answer) / coordinate.unit;
      instance_.granularity[coordinate.parameter] = step;
    }
  }

  void DrawConstraints(const Vector& u, Block* block) {
    const Run& run = instance_.run;
    if (!run.Binds()) {
      return;
    }
    const int size = static_cast<int>(u.size());
    if (constraint_ == AXES &&
        !(has_[WALL] && run.restriction == EQUALITY && !has_[STAIRS])) {
      for (const int i : Some(Integer(1, std::min(3, size - 1)), size)) {
        const double side = has_[WALL] ? std::copysign(1.0, u[i]) : Sign();
        block->constraints.push_back(
            {{side * Vector::Unit(size, i), 0.0, Between(0.2, 0.6)}});
      }
      return;
    }
    Wall wall{Direction(size), 0.0, Between(0.2, 0.6) * std::sqrt(size)};
    if (has_[WALL] && run.restriction == EQUALITY) {
      wall.normal =
          (wall.normal - wall.normal.dot(u) / u.squaredNorm() * u).normalized();
    } else if (has_[WALL]) {
      wall.normal *= std::copysign(1.0, wall.normal.dot(u));
    } else if (constraint_ == CURVED) {
      wall.curvature = Between(0.05, 0.2) / u.norm();
    }
    block->constraints.push_back({wall});
  }

  void FinishRestriction(Block* block) {
    const int size = static_cast<int>(block->coordinates.size());
    if (instance_.run.restriction == SLACK ||
        instance_.run.restriction == GRID_SLACK) {
      block->constraints.push_back(
          {{Direction(size), Between(0.0, 0.05), 0.0}, 10.0 * std::sqrt(size)});
    }
    for (Constraint& constraint : block->constraints) {
      constraint.limit = has_[DIGITS] ? Between(2.0, 9.0) : 0.0;
      // A limit that is printed too high would make the answer look infeasible,
      // and a grid has no other point near it.
      if (instance_.run.HasGrid()) {
        constraint.limit = std::round(constraint.limit);
      }
    }
    instance_.constraint_scale = has_[SCALE] ? LogBetween(1e-6, 1e6) : 1.0;
    if (instance_.run.restriction != SWITCHES) {
      return;
    }
    const int count =
        instance_.run.StartsFlat() ? 1 : Integer(1, std::min(3, size));
    for (const int i : Some(count, size)) {
      block->switches.push_back({0, i});
    }
    if (Pick({"free switches", "a count of switches"},
             !instance_.run.StartsFlat()) == 1) {
      block->switches.emplace_back();
    }
    instance_.granularity.setZero(instance_.start.size());
    const auto append = [](double value, Vector* vector) {
      vector->conservativeResize(vector->size() + 1);
      (*vector)[vector->size() - 1] = value;
    };
    for (Switch& one : block->switches) {
      one.parameter = instance_.start.size();
      append(one.coordinate ? 0.0 : 1.0, &instance_.start);
      append(one.coordinate ? 1.0 : 0.0, &instance_.answer);
      append(1.0, &instance_.granularity);
    }
    block->start = instance_.start;
  }

  void DrawStairs(Block* block) {
    if (has_[STAIRS]) {
      const int size = static_cast<int>(block->coordinates.size());
      for (const int i :
           Some(all_stepped_ ? size : Integer(1, size - 1), size)) {
        block->coordinates[i].stair = LogBetween(0.01, 0.5);
      }
    }
  }

  void DrawShape(const Vector& u, Block* block) {
    const Index size = u.size();
    Shape& shape = block->shape;
    shape.kind = shape_;
    if (shape_ == Shape::VALLEY) {
      // It runs from near the start to the answer.
      shape.rows = Rotation(u.normalized() + 0.3 * Direction(size));
      shape.bend = Vector::Zero(size);
      shape.bend.tail(size - 1) = Direction(size - 1);
      shape.bend *= Between(0.1, 0.4) / u.norm();
      shape.weights = Vector::Constant(size, Between(2.0, 8.0));
      shape.weights[0] = 1.0;
    } else {
      shape.rows = shape_ == Shape::BOWL ? Matrix::Identity(size, size)
                                         : Rotation(Direction(size));
      if (shape_ == Shape::FIT) {
        shape.rows.conservativeResize(size + size / 2 + 2, size);
        for (Index i = size; i < shape.rows.rows(); ++i) {
          shape.rows.row(i) = Direction(size);
        }
      }
      const double spread =
          shape_ == Shape::ELLIPSOID ? LogBetween(3.0, 30.0) : 2.0;
      shape.weights = Vector::LinSpaced(shape.rows.rows(), 0.0, 1.0);
      for (double& weight : shape.weights) {
        weight = std::pow(spread, weight);
      }
    }
    const auto cost = static_cast<double>(size);
    shape.weights *= std::sqrt(2.0 * cost) / shape.Residuals(u).norm();
    if (has_scatter_) {
      block->scatter = Direction(shape.rows.rows());
      block->scatter *= std::sqrt(cost * Between(0.02, 0.15));
    }
  }

  void DrawWalls(const Vector& u, Block* block) {
    if (!has_[WALL]) {
      return;
    }
    const int size = static_cast<int>(u.size());
    block->wall_cost = wall_fails_ ? kInfinity : LogBetween(1e4, 1e20);
    if (wall_ == AXES) {
      for (const int i : Some(Integer(1, size), size)) {
        block->walls.push_back(
            {std::copysign(1.0, u[i]) * Vector::Unit(size, i), 0.0,
             Between(0.2, 0.6)});
      }
      return;
    }
    Wall& wall = block->walls.emplace_back();
    wall.normal = (u.normalized() + 0.7 * Direction(size)).normalized();
    wall.push = Between(0.2, 0.6) * std::sqrt(size);
    if (wall_ == CURVED) {
      wall.curvature = Between(0.2, 0.6) * wall.normal.dot(u) / u.squaredNorm();
    }
  }

  // The level of the block's plateau at `u`, or infinity beyond a wall.
  static double LevelAt(const Block& block, Values u) {
    for (Index i = 0; i < u.size(); ++i) {
      u[i] = block.coordinates[i].OnStair(u[i]);
    }
    const Truth truth = block.At(u, 0.0);
    return truth.region == Truth::OPEN ? block.Level(u, truth.cost) : kInfinity;
  }

  // The lowest edge that still leaves a fair share of ways out.
  double LowestFairEdge(const Block& block, const Vector& u,
                        const Vector& plain) {
    double edge = kInfinity;
    std::vector<double> levels(kNumEscapeProbes);
    for (const double radius : kEscapeRadii) {
      for (double& level : levels) {
        const Vector way = Direction(u.size()).cwiseProduct(plain).normalized();
        level = LevelAt(block, u + radius * u.norm() * way);
      }
      std::sort(levels.begin(), levels.end());
      edge = std::min(edge, levels[kNumEscapes - 1]);
    }
    return edge;
  }

  // Returns false if no plateau around `u` is fair.
  bool DrawPlateau(const Vector& u, const Vector& plain, Block* block) {
    if (has_[PENALTY]) {
      Vector normal = u.cwiseProduct(plain);
      if (!has_oblique_penalty_) {
        Index axis = 0;
        normal.cwiseAbs().maxCoeff(&axis);
        normal = u[axis] * Vector::Unit(u.size(), axis);
      }
      block->plateau_normal = normal;
    }
    const double top = LevelAt(*block, u);
    const double bottom = LevelAt(*block, Values::Zero(u.size()));
    const double depth = has_[PENALTY] ? Between(0.1, 0.5) : Between(0.4, 0.9);
    const double wanted = top - depth * (top - bottom);
    const double edge = std::max(wanted, LowestFairEdge(*block, u, plain));
    block->plateau_edge = edge;
    block->plateau_cost = has_[PENALTY] ? LogBetween(1e4, 1e20) : edge;
    return edge <= top - kMinPlateauDepth * (top - bottom);
  }

  void DrawOutput(Block* block) {
    const auto cost = static_cast<double>(block->coordinates.size());
    for (const Disguise kind : {HEAVY, SKEWED, TAILS}) {
      if (has_[kind]) {
        block->noises.push_back(
            {kind, noise_adds_ ? cost * Between(0.02, 0.15) : 0.0});
      }
    }
    double resolution = instance_.run.FunctionTolerance();
    if (has_[DIGITS]) {
      block->num_digits = Integer(4, 7);
      if (instance_.form != Instance::RESIDUALS) {
        resolution = std::max(resolution, LastDigit(1.0, block->num_digits));
      }
    }
    if (has_[CONSTANT]) {
      const double most = kMaxHiddenShare / resolution;
      block->constant = cost * LogBetween(std::min(1e2, most / 3.0), most);
    }
  }

  // A weak spring between neighbors, which is slack at the answer.
  void Couple() {
    std::vector<Block>& blocks = instance_.blocks;
    for (size_t i = 0; i + 1 < blocks.size(); ++i) {
      if (std::isinf(blocks[i].plateau_edge) &&
          std::isinf(blocks[i + 1].plateau_edge)) {
        blocks[i].coupling = Between(0.05, 0.2);
      }
    }
  }

  void DrawData(Block* block) {
    if (has_[DIGITS] && instance_.form == Instance::RESIDUALS) {
      const auto size = static_cast<Index>(block->coordinates.size());
      block->data.resize(block->At(Values::Zero(size), 0.0).residuals.size());
      for (double& datum : block->data) {
        datum = Between(2.0, 9.0);
      }
    }
  }

  Disguises has_;
  Random random_;
  Instance instance_;

  Shape::Kind shape_ = Shape::BOWL;
  Decades decades_ = SHRINK;
  WallKind wall_ = AXES;
  WallKind constraint_ = AXES;
  bool all_on_grid_ = false;
  bool is_grid_fine_ = false;
  bool has_scatter_ = false;
  bool in_degrees_ = false;
  bool has_oblique_penalty_ = false;
  bool all_stepped_ = false;
  bool wall_fails_ = false;
  bool noise_adds_ = false;
};

}  // namespace

std::vector<Run> RunsOfSeed(int seed, Restriction restriction) {
  std::vector<Run> runs;
  for (int first = 0; first < NUM_DISGUISES; ++first) {
    for (int second = first; second < NUM_DISGUISES; ++second) {
      const Disguises has = Disguises().set(first).set(second);
      if (std::any_of(kExcludedPairs.begin(), kExcludedPairs.end(),
                      [has](const auto& pair) {
                        return has[pair[0]] && has[pair[1]];
                      })) {
        continue;
      }
      for (const Interface interface : {SCALAR, DENSE, SPARSE}) {
        if (interface != SPARSE || restriction == NONE) {
          runs.push_back({seed, interface, has, restriction});
        }
      }
    }
  }
  return runs;
}

Instance Generate(const Run& run) { return Generator(run).Generate(); }

}  // namespace ozd::disguises
