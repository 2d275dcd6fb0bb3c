// Stops the link of a program whose Eigen allocates otherwise than ozd's, as
// under -march=native, -mavx or -fsanitize=address on one side only. Each side
// would free the other's vectors wrongly, and the linker would mix their copies
// of Eigen's functions. See docs/installing.md.
//
// Every file refers to the function that its own flags select, and the library
// defines only the one for its flags. The names are the linker's message.

#ifndef OZD_EIGEN_ALIGNMENT_H_
#define OZD_EIGEN_ALIGNMENT_H_

#include <Eigen/Core>

#if EIGEN_DEFAULT_ALIGN_BYTES == 0 || EIGEN_MALLOC_ALREADY_ALIGNED
#define OZD_ALIGNMENT_CURE use_the_march_and_sanitize_flags_ozd_was_built_with
#elif EIGEN_DEFAULT_ALIGN_BYTES == 16
#define OZD_ALIGNMENT_CURE define_EIGEN_MALLOC_ALREADY_ALIGNED_as_1
#elif EIGEN_DEFAULT_ALIGN_BYTES == 32
#define OZD_ALIGNMENT_CURE add_mno_avx_or_build_ozd_with_the_same_avx_flags
#else
#define OZD_ALIGNMENT_CURE add_mno_avx_or_build_ozd_with_the_same_avx512_flags
#endif

namespace ozd::eigen_alignment_differs_from_the_library {

void OZD_ALIGNMENT_CURE();

// Never called, and kept even under --gc-sections.
#if __has_attribute(retain)
[[gnu::used, gnu::retain]] static void Require() { OZD_ALIGNMENT_CURE(); }
#else
[[gnu::used]] static void Require() { OZD_ALIGNMENT_CURE(); }
#endif

}  // namespace ozd::eigen_alignment_differs_from_the_library

#endif  // OZD_EIGEN_ALIGNMENT_H_
