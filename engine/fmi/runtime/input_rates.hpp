#pragma once

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// Under Model Exchange an input moves, and the standard does not say how fast. The rules for events go by the rates of
/// surfaces, so they are lent each input's mean rate over the importer's last step.
class InputRates {
public:
    /// For each of these slots, the next has a rate, and the one after that the time from which it counts.
    explicit InputRates(std::vector<int> slots) : slots_(std::move(slots)), values_(slots_.size()), rates_(values_) {}

    void forget() {
        t_ = infinity;
        std::ranges::fill(rates_, 0);
    }
    /// At each accepted step, and on both sides of an event.
    void note(double t, const double* held) {
        for (int k = 0; k < count(slots_); ++k) {
            if (t > t_) rates_[k] = (held[slots_[k]] - values_[k]) / (t - t_);
            values_[k] = held[slots_[k]];
        }
        t_ = t;
    }
    void lend(double* held) const {
        for (int k = 0; k < count(slots_); ++k) {
            held[slots_[k] + 1] = rates_[k];
            held[slots_[k] + 2] = t_;
        }
    }
    void take_back(double* held) const {
        for (const int slot : slots_) held[slot + 1] = 0;
    }

    void persist(Archive& archive) { archive(t_, values_, rates_); }

private:
    std::vector<int> slots_;
    double t_ = infinity;
    Vector values_;
    Vector rates_;
};

}  // namespace saltus::detail
