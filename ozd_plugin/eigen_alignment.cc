#include "ozd/eigen_alignment.h"

namespace ozd::eigen_alignment_differs_from_the_library {

void OZD_ALIGNMENT_CURE() {}

}  // namespace ozd::eigen_alignment_differs_from_the_library
