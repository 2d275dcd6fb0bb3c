#ifndef OZD_PLUGIN_LOOP_H_
#define OZD_PLUGIN_LOOP_H_

#include "ozd_plugin/steps/shape.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Evaluates a sound task's start, steps until something stops it, and settles
// the result. The journal may be null.
Result RunLoop(const Task& task, const Shape* shape, Dispatcher* dispatcher,
               Recorder* journal);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_LOOP_H_
