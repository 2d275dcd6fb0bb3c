#ifndef OZD_PLUGIN_CORE_REMARK_H_
#define OZD_PLUGIN_CORE_REMARK_H_

#include <string>

#include "ozd/evaluation_error.h"
#include "ozd_plugin/core/dynamic_type.h"

namespace ozd::internal {

// What a failure tells of.
enum class Fault {
  POINT,    // The point, as far as is known.
  MACHINE,  // The surroundings or a limit. No journal keeps such a failure.
};

// What an evaluation has to say beyond its values, such as why they failed.
struct Remark {
  std::string text;
  Fault fault = Fault::POINT;
};

// The EvaluationError of a Fault::MACHINE.
class MachineError final : public EvaluationError {
 public:
  using EvaluationError::EvaluationError;
};

inline Remark RemarkOf(const EvaluationError& error) {
  return {error.what(),
          IsA<MachineError>(error) ? Fault::MACHINE : Fault::POINT};
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_REMARK_H_
