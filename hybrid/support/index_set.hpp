#pragma once

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// A set of small integers, in the order of their arrival. Every operation costs in proportion to what it touches,
/// and none allocates. It may grow while it is walked by position.
class IndexSet {
public:
    explicit IndexSet(int bound) : items_(bound + 1), has_(bound) {}

    /// Returns whether it is new.
    bool add(int item) {
        if (has_[item].is_in) return false;
        has_[item].is_in = true;
        items_[size_++] = item;
        return true;
    }
    bool has(int item) const { return has_[item].is_in; }

    int size() const { return size_; }
    bool empty() const { return size_ == 0; }
    int operator[](int position) const { return items_[position]; }
    const int* begin() const { return items_.data(); }
    const int* end() const { return items_.data() + size_; }

    int back() const { return items_[size_ - 1]; }
    int pop() {
        has_[back()].is_in = false;
        return items_[--size_];
    }
    void clear() {
        while (size_ > 0) pop();
    }

    void sort() {
        if (size_ > 1) sort_several();
    }

    /// Visits each item once, in order.
    template <class Predicate>
    void erase_if(Predicate goes) {
        int kept = 0;
        for (int position = 0; position < size_; ++position) {
            const int item = items_[position];
            if (goes(item)) has_[item].is_in = false;
            else items_[kept++] = item;
        }
        size_ = kept;
    }

private:
    [[gnu::noinline]] void sort_several() {
        if (!std::is_sorted(begin(), end())) std::sort(items_.data(), items_.data() + size_);
    }

    // A store through a char could be a store to anything, and would make the compiler load all its values again.
    struct Flag {
        bool is_in = false;
    };

    std::vector<int> items_;
    std::vector<Flag> has_;
    int size_ = 0;
};

}  // namespace saltus::detail
