// The threads of the C++ library.
#include <atomic>
#include <chrono>
#include <cstdio>
#include <future>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <thread>
#include <vector>

static std::atomic<int> destroyed;
struct Counted {
    int value = 1;
    ~Counted() { destroyed += value; }
};
static thread_local Counted counted;

static int slowly_made()
{
    static int made = (std::this_thread::sleep_for(std::chrono::milliseconds(2)), ++destroyed);
    return made;
}

int main()
{
    std::shared_mutex mutex;
    std::once_flag once;
    int total = 0;
    std::vector<std::thread> threads;
    for (int i = 0; i < 6; i++)
        threads.emplace_back([&, i] {
            counted.value += i * slowly_made();
            std::call_once(once, [] { std::puts("once"); });
            std::unique_lock lock(mutex);
            std::this_thread::yield();
            total += i;
        });
    for (auto &thread : threads)
        thread.join();
    std::printf("total %d, destroyed %d\n", total, destroyed.load());

    std::promise<int> promise;
    auto failing = std::async(std::launch::async, [&]() -> int {
        throw std::runtime_error("thrown after " + std::to_string(promise.get_future().get()));
    });
    std::printf("timed out: %d\n", failing.wait_for(std::chrono::milliseconds(2)) == std::future_status::timeout);
    promise.set_value(42);
    try {
        failing.get();
    } catch (const std::exception &error) {
        std::puts(error.what());
    }
    // The process ends though a thread still runs.
    std::thread([] { for (volatile int n = 0;; n = 1) {} }).detach();
    return 5;
}
