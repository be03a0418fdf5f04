// Shares the work of several receivers among threads.
#pragma once

#include <functional>

#include "filter_bank.hpp"

namespace gbsm {

// Does all between `begin` and `end` of the banks' calls, on up to `threads` threads.
//
// This thread calls `meanwhile` first, while the others make a start. `is_slow` says whether that
// takes long. If it throws, the banks and their delay lines stay as they were.
void filter_together(const std::vector<FilterBank*>& banks, std::size_t threads, bool is_slow,
                     const std::function<void()>& meanwhile);

} // namespace gbsm
