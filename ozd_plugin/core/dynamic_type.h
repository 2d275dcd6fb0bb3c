// The types of users' objects. typeid and dynamic_cast crash on those of a
// program that was built without RTTI, so the library uses neither on them.

#ifndef OZD_PLUGIN_CORE_DYNAMIC_TYPE_H_
#define OZD_PLUGIN_CORE_DYNAMIC_TYPE_H_

#include <typeinfo>

namespace ozd::internal {

// Null for a class that was compiled with -fno-rtti, whose table of virtual
// functions has a null pointer in the place of its type.
template <typename Polymorphic>
const std::type_info* DynamicType(const Polymorphic& object) {
  // Volatile, or the compiler would know that no reference is null.
  const std::type_info* const volatile type = &typeid(object);
  return type;
}

// Whether the object is of this very class, and not of one derived from it.
template <typename Class, typename Polymorphic>
bool IsA(const Polymorphic& object) {
  const std::type_info* const type = DynamicType(object);
  return type != nullptr && *type == typeid(Class);
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_DYNAMIC_TYPE_H_
