#include "adapters/ceres/type_names.h"

#if __has_include(<cxxabi.h>)
#include <cxxabi.h>
#endif

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

std::string TypeName(const std::type_info* type) {
  if (type == nullptr) {
    return "a class compiled without RTTI";
  }
#if __has_include(<cxxabi.h>)
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr), &std::free);
  if (name) {
    return name.get();
  }
#endif
  return type->name();
}

std::string ListTypes(const std::vector<const std::type_info*>& types) {
  std::vector<std::pair<const std::type_info*, int>> counts;
  for (const std::type_info* const type : types) {
    const auto found =
        std::find_if(counts.begin(), counts.end(), [type](const auto& one) {
          return one.first == type || (one.first != nullptr &&
                                       type != nullptr && *one.first == *type);
        });
    ++(found != counts.end() ? *found : counts.emplace_back(type, 0)).second;
  }
  std::string list;
  for (const auto& [type, count] : counts) {
    list += Concat(list.empty() ? "" : ", ", TypeName(type), " (", count,
                   count == 1 ? " term)" : " terms)");
  }
  return list;
}

std::string ListTypes(const ProblemLayout& layout, const TermList& terms) {
  std::vector<const std::type_info*> types(terms.size());
  std::transform(terms.begin(), terms.end(), types.begin(),
                 [&](int t) { return DynamicType(*layout.terms[t].cost); });
  return ListTypes(types);
}

}  // namespace ozd::internal
