#ifndef OZD_PLUGIN_STEPS_SAMPLERS_H_
#define OZD_PLUGIN_STEPS_SAMPLERS_H_

#include <memory>

#include "ozd/paper.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// The first `columns` columns of a Haar-distributed orthogonal matrix.
Matrix HaarMatrix(Index rows, Index columns, Random* random);

// QR stores its d-by-l matrix, HOUSEHOLDER its reflectors, and the others no
// more than O(d) numbers.
std::unique_ptr<DirectionSampler> MakeSampler(SamplerType type,
                                              int num_reflectors = 1);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_SAMPLERS_H_
