#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace saltus::detail {

/// Hands out runs to threads, and gives their rows back in order. It lets no run start far ahead of the oldest one
/// that is unfinished, so its memory does not grow with their number.
class RunQueue {
public:
    RunQueue(std::uint64_t begin, std::uint64_t end) : next_(begin), collected_(begin), end_(end), slots_(window) {}

    /// The next run. With `waits`, there is none only once all are handed out.
    std::optional<std::uint64_t> claim(bool waits) {
        std::unique_lock lock(mutex_);
        const auto can_answer = [&] { return cancelled_ || next_ == end_ || next_ < collected_ + window; };
        if (waits) has_room_.wait(lock, can_answer);
        if (!can_answer() || cancelled_ || next_ == end_) return std::nullopt;
        return next_++;
    }

    /// Takes the rows, which are never empty, and leaves an empty string.
    void deliver(std::uint64_t run, std::string& rows) {
        const std::lock_guard lock(mutex_);
        slots_[run % window].swap(rows);
        if (++delivered_ % (window / 4) == 0 || next_ == end_) has_rows_.notify_one();
    }

    /// Waits a moment, and appends the rows that are next in order. Returns the first run that is still to come.
    std::uint64_t collect(std::string& rows) {
        std::unique_lock lock(mutex_);
        has_rows_.wait_for(lock, std::chrono::milliseconds(next_ == end_ ? 2 : 20));
        if (failure_) std::rethrow_exception(failure_);
        for (; !slots_[collected_ % window].empty(); ++collected_) {
            rows += slots_[collected_ % window];
            slots_[collected_ % window].clear();
        }
        has_room_.notify_all();
        return collected_;
    }

    /// A worker passes its exception, which `collect` then throws.
    void cancel(std::exception_ptr failure = {}) {
        const std::lock_guard lock(mutex_);
        cancelled_ = true;
        if (failure) failure_ = std::move(failure);
        has_room_.notify_all();
    }
    bool is_cancelled() const { return cancelled_; }

private:
    static constexpr std::uint64_t window = 2048;

    std::mutex mutex_;
    std::condition_variable has_room_;
    std::condition_variable has_rows_;
    std::uint64_t next_;
    std::uint64_t collected_;
    std::uint64_t end_;
    std::uint64_t delivered_ = 0;
    std::vector<std::string> slots_;
    std::atomic<bool> cancelled_ = false;
    std::exception_ptr failure_;
};

}  // namespace saltus::detail
