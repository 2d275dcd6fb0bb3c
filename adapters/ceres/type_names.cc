#include "adapters/ceres/type_names.h"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>
#include <vector>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

std::string TypeName(const std::type_info& type) {
  const std::unique_ptr<char, decltype(&std::free)> name(
      abi::__cxa_demangle(type.name(), nullptr, nullptr, nullptr), &std::free);
  return name ? name.get() : type.name();
}

std::string ListTypes(const ProblemLayout& layout, const TermList& terms) {
  std::vector<std::pair<const std::type_info*, int>> counts;
  for (const int t : terms) {
    const ceres::CostFunction& cost = *layout.terms[t].cost;
    const auto found = std::find_if(
        counts.begin(), counts.end(),
        [&](const auto& one) { return *one.first == typeid(cost); });
    ++(found != counts.end() ? *found : counts.emplace_back(&typeid(cost), 0))
          .second;
  }
  std::string list;
  for (const auto& [type, count] : counts) {
    list += Concat(list.empty() ? "" : ", ", TypeName(*type), " (", count,
                   count == 1 ? " term)" : " terms)");
  }
  return list;
}

}  // namespace ozd::internal
