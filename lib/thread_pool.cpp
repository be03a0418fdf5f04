#include "thread_pool.hpp"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace gbsm {
namespace {

using Work = std::function<void(std::size_t)>;

// A helper stays awake this long after its work, since waking it takes about as long.
constexpr std::chrono::microseconds LINGER{100};

// A moment's wait. It leaves the core to its other hardware thread, and then to any other task.
void idle()
{
#if defined(__x86_64__)
    for (int i = 0; i < 32; i++)
        __builtin_ia32_pause();
#endif
    std::this_thread::yield();
}

class Helper {
public:
    explicit Helper(std::size_t index)
    {
        std::thread([this, index] { serve(index); }).detach();
    }

    void offer(const Work& work)
    {
        work_ = &work;
        {
            const std::lock_guard lock(mutex_);
            state_ = OFFERED;
        }
        wake_.notify_one();
    }

    // Withdraws the offer, or waits for the work. Returns what the work threw, if anything.
    std::exception_ptr finish()
    {
        if (State offered = OFFERED; !state_.compare_exchange_strong(offered, IDLE))
            while (state_ != IDLE)
                idle();
        return std::exchange(error_, nullptr);
    }

private:
    enum State { IDLE, OFFERED, WORKING };

    void serve(std::size_t index)
    {
        for (;;) {
            const auto until = std::chrono::steady_clock::now() + LINGER;
            while (state_ != OFFERED && std::chrono::steady_clock::now() < until)
                idle();
            if (state_ != OFFERED) {
                std::unique_lock lock(mutex_);
                if (state_ != OFFERED)
                    wake_.wait(lock);
            }
            if (State offered = OFFERED; state_.compare_exchange_strong(offered, WORKING)) {
                try {
                    (*work_)(index);
                } catch (...) {
                    error_ = std::current_exception();
                }
                state_ = IDLE;
            }
        }
    }

    std::atomic<State> state_{IDLE};
    const Work* work_ = nullptr;
    std::exception_ptr error_;
    std::mutex mutex_;
    std::condition_variable wake_;
};

struct ThreadPool {
    std::atomic<bool> taken{false};
    std::vector<std::unique_ptr<Helper>> helpers;

    // Returns how many helpers there are for the job, which is fewer if the system refuses threads.
    std::size_t start_threads(std::size_t wanted)
    {
        helpers.reserve(wanted);
        try {
            while (helpers.size() < wanted)
                helpers.push_back(std::make_unique<Helper>(helpers.size() + 1));
        } catch (const std::system_error&) {
            return helpers.size();
        }
        return wanted;
    }
};

// Never freed, as its threads never end. A forked child has none of them, and starts afresh.
ThreadPool* pool = new ThreadPool;
[[maybe_unused]] const int fork_is_safe = pthread_atfork(nullptr, nullptr, [] { pool = new ThreadPool; });

} // namespace

void share_work(std::size_t count, const Work& work)
{
    ThreadPool& ours = *pool;
    // While another filter has the helpers, the other cores are in use anyway.
    if (count == 1 || ours.taken.exchange(true))
        return work(0);

    // A destructor and not a catch, because cancelling a thread must be allowed to unwind it.
    struct Offers {
        ThreadPool& pool;
        std::exception_ptr& error;
        std::size_t count = 0;

        ~Offers()
        {
            for (std::size_t i = 0; i < count; i++)
                if (auto thrown = pool.helpers[i]->finish())
                    error = thrown;
            pool.taken = false;
        }
    };
    std::exception_ptr error;
    {
        Offers offers{ours, error};
        for (const std::size_t started = ours.start_threads(count - 1); offers.count < started;)
            ours.helpers[offers.count++]->offer(work);
        work(0);
    }
    if (error)
        std::rethrow_exception(error);
}

} // namespace gbsm
