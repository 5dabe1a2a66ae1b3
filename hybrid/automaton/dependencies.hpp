#pragma once

#include <optional>
#include <span>

#include "hybrid/support/index_set.hpp"

namespace saltus::detail {

/// Which of a family of functions read which inputs. Input i is entry i of y, and the slots of `held` follow.
class Incidence {
public:
    /// In ascending order. A function with no list may read anything.
    using Inputs = std::optional<std::vector<int>>;

    Incidence() = default;
    Incidence(int size_of_y, int size_of_held, std::vector<Inputs> inputs)
        : size_of_y_(size_of_y), inputs_(std::move(inputs)) {
        std::vector<std::vector<int>> readers(size_of_y + size_of_held);
        for (int function = 0; function < count(inputs_); ++function) {
            if (const Inputs& list = inputs_[function]) {
                for (const int input : *list) readers[input].push_back(function);
                states_.add({list->begin(), std::ranges::lower_bound(*list, size_of_y)});
            } else {
                readers_of_all_.push_back(function);
                states_.add({});
            }
        }
        for (const std::vector<int>& list : readers) readers_.add(list);
    }

    template <class Visit>
    void for_readers(int input, Visit visit) const {
        for (const int function : readers_[input]) visit(function);
        for (const int function : readers_of_all_) visit(function);
    }
    bool is_read(int input) const { return !readers_[input].empty() || !readers_of_all_.empty(); }

    bool has_reader_of_all() const { return !readers_of_all_.empty(); }

    /// Null if it may read anything.
    const Inputs& inputs(int function) const { return inputs_[function]; }

    /// Visits the entries of y that a function reads.
    template <class Visit>
    void for_states(int function, Visit visit) const {
        if (readers_of_all_.empty() || inputs_[function]) {
            for (const int state : states_[function]) visit(state);
        } else {
            for (int i = 0; i < size_of_y_; ++i) visit(i);
        }
    }

private:
    /// End to end, so that those of neighbouring units share lines of the cache.
    class Lists {
    public:
        void add(std::span<const int> list) {
            items_.insert(items_.end(), list.begin(), list.end());
            starts_.push_back(count(items_));
        }
        std::span<const int> operator[](int k) const {
            return {items_.data() + starts_[k], items_.data() + starts_[k + 1]};
        }

    private:
        std::vector<int> items_;
        std::vector<int> starts_{0};
    };

    int size_of_y_ = 0;
    std::vector<Inputs> inputs_;
    Lists states_;
    Lists readers_;
    std::vector<int> readers_of_all_;
};

/// What a change can reach. An instant follows these lists, and so looks at nothing else.
struct Dependencies {
    Incidence flows;
    Incidence surfaces;
    Incidence roles;
    Incidence transitions;    ///< By their mode, their trigger, their condition, or the law of their impact.
    Incidence constraints{};  ///< By their formulas, their mode, their bodies, and the free flows of those.

    /// Adds to `states` those that a surface reads, and those that its derivatives below the `degree`-th do.
    void add_states_behind(int surface, int degree, int size_of_y, IndexSet& states) const {
        const auto add = [&](int state) { states.add(state); };
        int done = states.size();
        surfaces.for_states(surface, add);
        for (int order = 1; order < degree && states.size() < size_of_y; ++order)
            for (const int end = states.size(); done < end; ++done) flows.for_states(states[done], add);
    }
};

}  // namespace saltus::detail
