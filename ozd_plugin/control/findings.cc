#include "ozd_plugin/control/findings.h"

#include <algorithm>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr int kMaxNames = 5;

std::string NameOf(const Search& search, Index coordinate) {
  const Objective& objective = search.evaluator->objective();
  if (const int i = search.domain().parameter_of(coordinate);
      i != Domain::kCurved) {
    return objective.NameOf(i);
  }
  const std::vector<Domain::Block>& blocks = search.domain().blocks();
  const auto block =
      std::find_if(blocks.begin(), blocks.end(), [&](const Domain::Block& one) {
        return coordinate < one.first_coordinate + one.num_coordinates;
      });
  return Concat("direction ", coordinate - block->first_coordinate,
                " of the manifold that begins at ",
                objective.NameOf(block->offset));
}

// The first few coordinates with a trait, after an opening. Empty if there is
// none.
std::string Sentence(const Search& search, Survey::Trait trait,
                     const char* opening) {
  if (!search.survey.Any(trait)) {
    return {};
  }
  const Vector marks = search.survey.Having(trait);
  std::string names;
  int count = 0;
  for (Index j = 0; j < marks.size(); ++j) {
    if (marks[j] > 0.0 && ++count <= kMaxNames) {
      names += (count > 1 ? ", " : "") + NameOf(search, j);
    }
  }
  return Concat(
      " ", opening, names,
      count > kMaxNames ? Concat(" and ", count - kMaxNames, " more") : "",
      ".");
}

}  // namespace

std::string DescribeNoise(const FinalDraws& draws) {
  std::string text = " The cost has random noise";
  if (!std::isnan(draws.deviation)) {
    text += Concat(", with a standard deviation of ",
                   ScientificText(draws.deviation, 1),
                   "; final_cost has a standard error of ",
                   ScientificText(draws.error, 1));
  }
  return text +
         (draws.is_start
              ? ". No point proved lower than the start, so that is the result."
              : ".");
}

// A value that no fine probe moves may be merely constant.
std::string DescribeRoughTerms(const Search& search) {
  const Survey& survey = search.survey;
  const Evaluator& evaluator = *search.evaluator;
  const Vector& values = evaluator.best().values;
  const bool has_steps = survey.Any(Survey::Trait::STEPPED);
  Vector marks =
      search.is_random() ? survey.roughness().errors : survey.moves();
  for (Index i = 0; !search.is_random() && i < marks.size(); ++i) {
    marks[i] = marks[i] == 0.0 && values[i] != 0.0 &&
                       (values[i] != search.start.values[i] || has_steps)
                   ? 1.0
                   : 0.0;
  }
  return marks.any() ? evaluator.objective().DescribeRough(marks) : "";
}

std::string DescribeTraits(const Search& search) {
  using Trait = Survey::Trait;
  return Sentence(search, Trait::STEPPED,
                  "The cost is stepped or rounded, and ignores small changes, "
                  "in: ") +
         Sentence(search, Trait::IDLE, "These have no effect on the cost: ") +
         Sentence(search, Trait::WALLED,
                  "The result lies on a wall, beyond which the cost fails or "
                  "jumps to a penalty, in: ");
}

}  // namespace ozd::internal
