// Users' objects by their C++ types, which is how a user knows them.

#ifndef OZD_ADAPTERS_CERES_TYPE_NAMES_H_
#define OZD_ADAPTERS_CERES_TYPE_NAMES_H_

#include <string>
#include <typeinfo>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ozd_plugin/core/dynamic_type.h"

namespace ozd::internal {

// Demangled. The type may be null, as DynamicType gives it.
std::string TypeName(const std::type_info* type);

template <typename Polymorphic>
std::string TypeNameOf(const Polymorphic& object) {
  return TypeName(DynamicType(object));
}

// Such as "Range (200 terms), Prior (1 term)", in the order of first use, from
// a type for each term.
std::string ListTypes(const std::vector<const std::type_info*>& types);

// The same for the cost functions of these terms.
std::string ListTypes(const ProblemLayout& layout, const TermList& terms);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_TYPE_NAMES_H_
