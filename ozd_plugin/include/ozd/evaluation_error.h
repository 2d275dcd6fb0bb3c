#ifndef OZD_EVALUATION_ERROR_H_
#define OZD_EVALUATION_ERROR_H_

#include <stdexcept>

namespace ozd {

// The one exception that does not reach the caller. A cost throws it to mark a
// point as failed and say why; the summary repeats the reason.
class EvaluationError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace ozd

#endif  // OZD_EVALUATION_ERROR_H_
