// A pool of helper threads, shared by every filter in the process.
#pragma once

#include <cstddef>
#include <functional>

namespace gbsm {

// Calls work(0) on this thread, and offers work(1) to work(count - 1) to helpers. An offer that
// has not been taken up when work(0) returns is withdrawn, so work(0) must leave nothing undone
// that no other has begun. A busy machine then costs no waiting.
void share_work(std::size_t count, const std::function<void(std::size_t)>& work);

} // namespace gbsm
