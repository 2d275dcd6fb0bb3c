#include "ozd_plugin/phases/recovery/cma_es_phase.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/phases/recovery/wall_approach.h"

namespace ozd::internal {
namespace {

using Trait = Survey::Trait;

// In scales.
constexpr double kStartWidth = 0.2;

// Each attempt on one point takes this many times the probes of the last.
constexpr int kProbeGrowth = 3;

// CMA-ES is slow to make the last digits. The phase leaves this share of the
// cost to the others.
constexpr double kCoarseness = 1e-6;

// The way to a wall may be uphill, which so many draws at each end decide.
constexpr int kNumWallDraws = 200;

}  // namespace

std::vector<std::vector<CmaEsPhase::Group>> CmaEsPhase::FindGroups(
    const Search& search, const Sample& at, Scope scope) {
  const Sparsity& sparsity = search.setup.shape->sparsity();
  const std::vector<Domain::Block>& blocks = search.domain().blocks();
  const Objective& objective = search.evaluator->objective();
  const Survey& survey = search.survey;
  const Vector idle = survey.Having(Trait::IDLE);
  const Vector troubled =
      survey.Having(Trait::WALLED) + (search.HasTerraces(at) ? 1.0 : 0.0) *
                                         (search.is_sparse()
                                              ? survey.quanta()
                                              : survey.Having(Trait::STEPPED));
  const bool takes_all = scope != Scope::TROUBLE || search.HasHeavyNoise(at) ||
                         search.IsLostInNoise(at);

  const auto add = [&](std::vector<int> members, std::vector<Group>* groups) {
    Group group{{}, std::move(members), {}};
    std::vector<Index> all;
    for (const int b : group.blocks) {
      for (int k = 0; k < blocks[b].num_coordinates; ++k) {
        all.push_back(blocks[b].first_coordinate + k);
      }
    }
    group.is_flat = idle(all).all();
    if (all.empty() || all.size() > kMaxDenseDimension ||
        !(group.is_flat || takes_all || troubled(all).any())) {
      return;
    }
    std::copy_if(all.begin(), all.end(), std::back_inserter(group.coordinates),
                 [&](Index j) { return group.is_flat || idle[j] == 0.0; });
    double cost = search.is_sparse() ? 0.0 : at.cost;
    for (const int c : search.is_sparse() ? sparsity.CellsOf(group.blocks[0])
                                          : Sparsity::Range<int>{}) {
      group.terms.push_back(sparsity.cells()[c].term);
      cost += objective.TermCost(group.terms.back(), at.values.data());
    }
    if (cost > 0.0 || objective.kind() == Objective::Kind::SCALAR) {
      groups->push_back(std::move(group));
    }
  };

  std::vector<std::vector<Group>> colors(
      search.is_sparse() ? sparsity.colors().size() : 1);
  if (!search.is_sparse()) {
    std::vector<int> all(blocks.size());
    std::iota(all.begin(), all.end(), 0);
    add(all, colors.data());
    return colors;
  }
  for (size_t c = 0; c < colors.size(); ++c) {
    for (const int b : sparsity.colors()[c].blocks) {
      add({b}, &colors[c]);
    }
  }
  return colors;
}

bool CmaEsPhase::IsCalledFor(const Search& search, const Sample& at) {
  if (!search.is_random() && search.survey.All(Trait::SMOOTH)) {
    return false;
  }
  const auto colors = FindGroups(search, at, Scope::TROUBLE);
  return std::any_of(colors.begin(), colors.end(),
                     [](const auto& groups) { return !groups.empty(); });
}

bool CmaEsPhase::HasPlateau(const Search& search, const Sample& at) {
  const auto colors = FindGroups(search, at, Scope::TROUBLE);
  return std::any_of(
      colors.begin(), colors.end(), [](const std::vector<Group>& groups) {
        return std::any_of(groups.begin(), groups.end(),
                           [](const Group& group) { return group.is_flat; });
      });
}

CmaEsPhase::CmaEsPhase(Search* search, const PhaseStart& start, Scope scope)
    : search_(search),
      origin_(start.sample.x),
      current_(start.sample),
      warp_(search->domain(), origin_, start.scales),
      step_(Vector::Zero(search->dimension())) {
  for (std::vector<Group>& groups : FindGroups(*search, current_, scope)) {
    colors_.emplace_back();
    for (Group& group : groups) {
      CmaEsRun run(scope == Scope::EVERYTHING ? SetUpGlobally(group, start)
                                              : SetUp(group, start));
      colors_.back().going_on.push_back({std::move(group), std::move(run)});
    }
  }
}

CmaEsRun::Setup CmaEsPhase::SetUp(const Group& group,
                                  const PhaseStart& start) const {
  const double cost = CostOf(group, current_.values.data());
  CmaEsRun::Setup setup{
      kStartWidth * start.scales(group.coordinates), kWidest,
      kCoarseness * std::min(std::abs(cost), search_->Level(current_.cost)),
      static_cast<int>(std::pow(kProbeGrowth, start.attempt)),
      search_->survey.roughness().random};
  if (!group.is_flat) {
    setup.ceiling = cost + 0.5 * search_->survey.wall().height;
    setup.noise = search_->survey.cost_noise();
    if (search_->Settles() && !search_->is_sparse()) {
      Settle(&setup);
    }
  } else {
    // A plateau says nothing of the scales, so the magnitudes take turns with
    // none.
    if (start.attempt % 2 == 1) {
      setup.widths.setConstant(
          kStartWidth *
          std::min(start.scales(group.coordinates).maxCoeff(), 1.0));
    }
    setup.widths /= std::sqrt(setup.widths.size());
  }
  return setup;
}

// It goes only as far as the cost can be resolved, and starts wide enough to
// see over its steps.
void CmaEsPhase::Settle(CmaEsRun::Setup* setup) const {
  const Survey& survey = search_->survey;
  if (search_->is_random()) {
    setup->top_cost = search_->top_cost;
    setup->tolerance /= kSmallGain;
    return;
  }
  setup->tolerance = std::max(setup->tolerance, search_->Worth(current_));
  const double steps = survey.jump() / (kSmallGain * survey.level());
  setup->widths *=
      std::fmin(std::sqrt(std::fmax(steps, 1.0)), 1.0 / kStartWidth);
}

CmaEsRun::Setup CmaEsPhase::SetUpGlobally(const Group& group,
                                          const PhaseStart& start) const {
  const Sample& best = search_->evaluator->best();
  CmaEsRun::Setup setup{start.radius * start.scales(group.coordinates), kWidest,
                        search_->Tolerance(best.cost), 1 << start.attempt,
                        search_->is_random()};
  setup.top_cost =
      kInfinity;  // Under noise, a trial has only to find its basin.
  // It may have found a minimum that no other phase can finish.
  setup.narrowest = 1e-14;
  setup.rival = best.cost;
  setup.tie = search_->Tie(best);
  return setup;
}

double CmaEsPhase::CostOf(const Group& group, const double* values) const {
  const Objective& objective = search_->evaluator->objective();
  if (!search_->is_sparse()) {
    return search_->evaluator->CostOf(
        Vector::Map(values, objective.num_values()));
  }
  double cost = 0.0;
  for (const int term : group.terms) {
    cost += objective.TermCost(term, values);
  }
  return std::isfinite(cost) ? cost : kInfinity;
}

// Writes a group's blocks of the point x.
void CmaEsPhase::Place(const Group& group, const ConstVectorRef& position,
                       double* x) {
  const Domain& domain = search_->domain();
  for (size_t k = 0; k < group.coordinates.size(); ++k) {
    const Index j = group.coordinates[k];
    step_[j] = warp_.StepOf(origin_, j, position[static_cast<Index>(k)]);
  }
  for (const int b : group.blocks) {
    const Domain::Block& block = domain.blocks()[b];
    domain.MoveBlock(block, &origin_[block.offset],
                     step_.data() + block.first_coordinate, x + block.offset);
  }
  step_(group.coordinates).setZero();
}

PhaseReport CmaEsPhase::Step() {
  search_->evaluator->set_num_repeats(1);
  PhaseReport report;
  report.step.radius = kStartWidth;
  report.exhausted = true;
  for (Color& color : colors_) {
    if (!color.going_on.empty()) {
      StepColor(&color);
    }
    report.exhausted = report.exhausted && color.going_on.empty();
  }
  return report;
}

// A row for each of the positions, and a column for each member.
Matrix CmaEsPhase::Costs(const std::vector<Member>& members,
                         const std::vector<Matrix>& positions) {
  Evaluator* const evaluator = search_->evaluator;
  TermList terms;
  for (const Member& member : members) {
    terms.insert(terms.end(), member.group.terms.begin(),
                 member.group.terms.end());
  }
  const Index count = positions[0].cols();
  Matrix costs(count, members.size());
  for (Index first = 0; first < count; first += evaluator->max_batch_size()) {
    const Index size = std::min(evaluator->max_batch_size(), count - first);
    batch_.points = current_.x.replicate(1, size);
    for (size_t m = 0; m < members.size(); ++m) {
      for (Index i = 0; i < size; ++i) {
        Place(members[m].group, positions[m].col(first + i),
              batch_.points.col(i).data());
      }
    }
    evaluator->EvaluateParts(current_.values,
                             std::vector<const TermList*>(
                                 size, search_->is_sparse() ? &terms : nullptr),
                             &batch_);
    for (size_t m = 0; m < members.size(); ++m) {
      for (Index i = 0; i < size; ++i) {
        costs(first + i, static_cast<Index>(m)) =
            CostOf(members[m].group, batch_.values.col(i).data());
      }
    }
  }
  return costs;
}

void CmaEsPhase::StepColor(Color* color) {
  std::vector<Member>& members = color->going_on;
  int num_pairs = 0;
  for (const Member& member : members) {
    num_pairs = std::max(num_pairs, member.run.num_pairs());
  }
  std::vector<Matrix> positions;
  positions.reserve(members.size());
  for (Member& member : members) {
    positions.push_back(member.run.Ask(num_pairs, &search_->random));
  }
  const Matrix costs = Costs(members, positions);

  // Each group stands at its best probe, or under noise at its center.
  const bool is_random = search_->is_random();
  Vector x = current_.x;
  std::vector<Member> going_on;
  for (size_t m = 0; m < members.size(); ++m) {
    Member& member = members[m];
    member.run.Tell(costs.col(static_cast<Index>(m)));
    Index lowest = 0;
    const bool is_lower = costs.col(static_cast<Index>(m)).minCoeff(&lowest) <
                          CostOf(member.group, current_.values.data());
    if (is_random || is_lower) {
      Place(
          member.group,
          is_random ? member.run.estimate() : Vector(positions[m].col(lowest)),
          x.data());
    }
    // Off the plateau, slopes will do better.
    const bool is_done = member.run.is_done() ||
                         (member.group.is_flat && is_lower && !is_random);
    (is_done ? color->done : going_on).push_back(std::move(member));
  }
  members = std::move(going_on);
  StandAt(x);
  if (members.empty() && is_random && search_->survey.Any(Trait::WALLED)) {
    ApproachWalls(color->done);
  }
}

void CmaEsPhase::ApproachWalls(const std::vector<Member>& members) {
  std::vector<WallApproach> approaches;
  Index count = 0;
  for (const Member& member : members) {
    approaches.emplace_back(member.run.estimate(), member.run.Reach(),
                            member.run.ceiling());
    count = std::max(count, approaches.back().num_points());
  }
  std::vector<Matrix> positions(members.size());
  while (!approaches[0].is_done()) {
    for (size_t m = 0; m < members.size(); ++m) {
      positions[m] = approaches[m].Ask(count);
    }
    const Matrix costs = Costs(members, positions);
    for (size_t m = 0; m < members.size(); ++m) {
      approaches[m].Tell(costs.col(static_cast<Index>(m)));
    }
  }
  const auto means_at = [&](const auto& position_of) {
    for (size_t m = 0; m < members.size(); ++m) {
      positions[m] = position_of(m).replicate(1, kNumWallDraws);
    }
    const Matrix costs = Costs(members, positions);
    return Vector(Vector::NullaryExpr(costs.cols(), [&](Index m) {
      return Mean::Typical({costs.col(m).begin(), costs.col(m).end()}).value;
    }));
  };
  const Vector apart =
      means_at([&](size_t m) { return members[m].run.estimate(); });
  const Vector close =
      means_at([&](size_t m) { return approaches[m].position(); });
  Vector x = current_.x;
  for (size_t m = 0; m < members.size(); ++m) {
    if (const auto k = static_cast<Index>(m); close[k] <= apart[k]) {
      Place(members[m].group, approaches[m].position(), x.data());
    }
  }
  StandAt(x);
}

void CmaEsPhase::StandAt(const Vector& x) {
  if (x == search_->evaluator->best().x && !search_->is_random()) {
    current_ = search_->evaluator->best();
  } else if (x != current_.x) {
    Sample moved = search_->evaluator->Evaluate(x);
    current_ = moved.ok() ? std::move(moved) : current_;
  }
}

}  // namespace ozd::internal
