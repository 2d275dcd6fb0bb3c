// Compiled into each target that links ozd::swap, with that target's flags,
// because such a program includes none of ozd's headers.

#include "ozd/eigen_alignment.h"

// The link asks for this, which pulls the file out of a static library.
extern "C" [[gnu::weak]] void ozd_check_alignment() {}
