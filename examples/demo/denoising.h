// The demo's problem with many parameters: total variation on a noisy signal.

#ifndef OZD_EXAMPLES_DEMO_DENOISING_H_
#define OZD_EXAMPLES_DEMO_DENOISING_H_

#include "adapters/plot/plot.h"
#include "ozd/options.h"

namespace ozd::demo {

constexpr const char* kDenoising = "total_variation";

// Solves it with O-ZD and with Ceres, prints their results, and draws them.
internal::Panel Denoise(const Options& options);

}  // namespace ozd::demo

#endif  // OZD_EXAMPLES_DEMO_DENOISING_H_
