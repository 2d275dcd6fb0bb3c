// Cost functions by their C++ types, which is how a user knows them.

#ifndef OZD_ADAPTERS_CERES_TYPE_NAMES_H_
#define OZD_ADAPTERS_CERES_TYPE_NAMES_H_

#include <string>
#include <typeinfo>

#include "adapters/ceres/problem_layout.h"

namespace ozd::internal {

// Demangled.
std::string TypeName(const std::type_info& type);

// Such as "Range (200 terms), Prior (1 term)", in the order of first use.
std::string ListTypes(const ProblemLayout& layout, const TermList& terms);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_TYPE_NAMES_H_
