#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_SALVAGE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_SALVAGE_H_

#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// What counts against a block, beside a failure of one of its terms.
enum class Spoiler { BLOW_UP, ANY_RISE };

// On a sparse problem, one block that meets a wall would veto the step of all
// the others. This shortens the step of just the blocks that spoiled `trial`,
// until none does, and returns the trial of what is left.
Sample Salvage(Search* search, const Sample& from, Spoiler spoiler,
               Sample trial, Vector* step);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_SALVAGE_H_
