#pragma once

#include "hybrid/motion/active_set.hpp"

namespace saltus::detail {

/// The derivatives of a run's state in some directions. Each direction is a *column*: an entry for each of y and of
/// `held`, one for time, and then how far each timer's end and each surface's last crossing have shifted.
class Tangents {
public:
    explicit Tangents(const Run& run);

    /// Makes so many columns of zeros.
    void begin(int columns);

    int size() const { return count(losses_); }
    /// The run's relative one, unless rounding leaves more than that of an exact derivative.
    double tolerance() const { return std::max(run_.settings.tolerance.relative, 1e-14); }
    int width() const { return width_; }
    double* operator[](int k) { return entries_.data() + static_cast<std::ptrdiff_t>(k) * width_; }

    int of_slot(int slot) const { return run_.model.input_of_slot(slot); }
    int of_time() const { return of_time_; }
    int of_timer(int transition) const { return of_time_ + 1 + transition; }
    int of_crossing(int surface) const { return of_timer(count(run_.transitions)) + surface; }
    /// The entries of states and of `held` that can have a derivative.
    const std::vector<int>& inputs() const { return inputs_; }

    /// Gives a direction up. Its column is zero from then on, and its results are NaN.
    [[gnu::cold]] void lose(int k, double t, const std::string& cause);
    bool is_lost(int k) const { return !losses_[k].empty(); }
    const std::string& loss(int k) const { return losses_[k]; }

    /// Lets the scales follow the run's y.
    [[gnu::noinline]] void note_state();
    /// The same where no differences are taken, which need the strides. A scale need only be of the right size, so a
    /// long run is looked at now and then.
    void glance_at_state() {
        constexpr std::uint64_t at_first = 1000;
        constexpr std::uint64_t period = 7;  // a prime, so that it falls on every phase of most cycles
        if (++glances_ < at_first || glances_ % period == 0) return note_state();
        longest_leg_ = std::max(longest_leg_, run_.t - std::exchange(last_time_, run_.t));
    }
    /// The same for an input that may be a slot of `held`.
    void note_input(int input);
    void note_all();
    /// The usual size of each input: the largest that it has had.
    const Vector& scales() const { return scales_; }
    /// That of time: the longest leg so far. The present step may be far shorter, at a singular point.
    double time_scale() const { return std::max(longest_leg_, run_.workplace.time_scale); }
    /// Times the norm of its column, the size down to which a state's entry is followed to the relative tolerance.
    const Vector& floors() const { return floors_; }
    /// How far an input can move before the flow may bend. An angle has 1, however large it has grown.
    double smooth_reach(int input) const;
    /// The largest entry of a column, in scales.
    double norm(const double* column) const {
        double largest = 0;
        for (const int input : inputs_) largest = std::max(largest, std::abs(column[input]) * weights_[input]);
        return largest;
    }

private:
    [[gnu::noinline]] void set_scale(int input, double scale);

    const Run& run_;
    int of_time_;
    int width_;
    std::vector<int> inputs_;
    std::vector<char> is_constant_;  // for each slot
    Vector entries_;
    std::vector<std::string> losses_;
    Vector largest_;
    Vector scales_;
    Vector weights_;  // one over those
    Vector floors_;
    std::uint64_t glances_ = 0;
    double last_time_ = 0;
    double longest_leg_ = 0;
    Vector last_y_;
    Vector strides_;  // the most that each state has moved between two looks
};

}  // namespace saltus::detail
