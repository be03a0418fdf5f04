#include "scheduler.hpp"

#include <algorithm>

#include "thread_pool.hpp"

namespace gbsm {
namespace {

using std::size_t;

// Nanoseconds of work for each thread that repay handing it over.
constexpr double WORTH_A_THREAD = 10e3;
// A filter is shared out frame by frame if it has more than this part of one thread's work.
constexpr double LARGEST_TASK = 0.3;
// The samples that are finished in one go.
constexpr size_t SLICE = 2048;

size_t threads_for(double cost, size_t most)
{
    return static_cast<size_t>(std::clamp<double>(cost / WORTH_A_THREAD, 1, most));
}

// A stretch of tasks. Its own thread takes them from the front, and threads that have run out take
// them from the back. Each so goes from one knot to the next, and uses its taps twice.
struct alignas(64) Share {
    std::atomic<std::ptrdiff_t> left{0};
    std::atomic<size_t> back{0};
    size_t front = 0;
};

// Calls run(task, thread) for each task, after this thread has called first().
template <typename Task, typename First, typename Run>
void run_all(const std::vector<Task>& tasks, size_t threads, First first, Run run)
{
    if (threads == 1) {
        first();
        for (const Task& task : tasks)
            run(task, 0);
        return;
    }
    std::vector<Share> shares(threads);
    for (size_t i = 0; i < threads; i++) {
        shares[i].front = tasks.size() * i / threads;
        shares[i].back = tasks.size() * (i + 1) / threads;
        shares[i].left = shares[i].back - shares[i].front;
    }
    share_work(threads, [&](size_t own) {
        if (own == 0)
            first();
        for (size_t i = 0; i < threads; i++) {
            Share& share = shares[(own + i) % threads];
            while (share.left-- > 0)
                run(tasks[i == 0 ? share.front++ : --share.back], own);
        }
    });
}

void sum_links(const std::vector<FilterBank*>& banks, size_t most_threads, bool is_slow,
               const std::function<void()>& meanwhile)
{
    struct Task {
        FilterBank* bank;
        size_t sum;
        Frame frame; // without a snapshot, the whole partial sum
    };

    double cost = 0;
    for (const FilterBank* bank : banks)
        for (size_t sum = 0; sum < bank->partial_sums(); sum++)
            cost += bank->cost(sum);
    const size_t threads = threads_for(cost + (is_slow ? WORTH_A_THREAD : 0), most_threads);

    std::vector<Task> tasks;
    for (FilterBank* bank : banks) {
        for (size_t sum = 0; sum < bank->partial_sums(); sum++) {
            const Filter* filter = bank->only_filter(sum);
            if (threads > 1 && filter && bank->cost(sum) > LARGEST_TASK * cost / threads)
                filter->cut(bank->samples(), [&](const Frame& f) { tasks.push_back({bank, sum, f}); });
            else
                tasks.push_back({bank, sum, {}});
        }
    }

    const auto first = [&] {
        meanwhile();
        for (FilterBank* bank : banks)
            bank->measure();
    };
    run_all(tasks, threads, first, [](const Task& task, size_t thread) {
        if (task.frame.snapshot)
            task.bank->run(task.sum, task.frame, thread);
        else
            task.bank->run(task.sum);
    });
}

void finish(const std::vector<FilterBank*>& banks, size_t most_threads)
{
    struct Task {
        FilterBank* bank;
        size_t start, count;
    };

    double cost = 0;
    std::vector<Task> tasks;
    for (FilterBank* bank : banks) {
        if (bank->finishes_at_once())
            continue;
        cost += bank->finishing_cost();
        for (size_t start = 0; start < bank->samples(); start += SLICE)
            tasks.push_back({bank, start, std::min(SLICE, bank->samples() - start)});
    }
    run_all(tasks, threads_for(cost, most_threads), [] {},
            [](const Task& task, size_t) { task.bank->finish(task.start, task.count); });
}

} // namespace

void filter_together(const std::vector<FilterBank*>& banks, size_t threads, bool is_slow,
                     const std::function<void()>& meanwhile)
{
    sum_links(banks, threads, is_slow, meanwhile);
    finish(banks, threads);
}

} // namespace gbsm
