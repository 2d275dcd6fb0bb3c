#ifndef OZD_PLUGIN_SURVEY_OFFSETS_H_
#define OZD_PLUGIN_SURVEY_OFFSETS_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"

namespace ozd::internal {

// A large parameter may be an offset, as a map coordinate or a time stamp is,
// and the cost may then bend over a far shorter distance than its magnitude
// suggests. Returns that distance for each such coordinate, and infinity for
// the others. It takes two evaluations if there are large parameters, and more
// if they are offsets.
Vector ScaleCeilings(Evaluator* evaluator, const Sample& start, Random* random);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_OFFSETS_H_
