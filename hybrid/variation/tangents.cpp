#include "hybrid/variation/tangents.hpp"

namespace saltus::detail {

namespace {

/// The scale of what has only ever been zero. It is the usual atol over the usual rtol.
constexpr double scale_of_zero = 1e-2;

}  // namespace

Tangents::Tangents(const Run& run)
    : run_(run),
      of_time_(run.model.input_of_slot(count(run.held))),
      width_(of_crossing(run.surface_count())),
      is_constant_(run.held.size()),
      largest_(of_time_),
      scales_(of_time_),
      weights_(of_time_),
      floors_(of_time_),
      strides_(run.y.size()) {
    for (const Surface& surface : run.surfaces) is_constant_[surface.slot] = 1;
    for (const Automaton& automaton : run.model.automata) is_constant_[automaton.slot] = 1;
    for (const Transition& transition : run.transitions)
        if (transition.lasting_slot != none) is_constant_[transition.lasting_slot] = 1;
    for (int i = 0; i < run.model.states; ++i) inputs_.push_back(i);
    for (int slot = 0; slot < count(run.held); ++slot)
        if (is_constant_[slot] == 0) inputs_.push_back(of_slot(slot));
}

void Tangents::begin(int columns) {
    entries_.assign(static_cast<std::size_t>(columns) * width_, 0);
    losses_.assign(columns, "");
    for (Vector* each : {&largest_, &strides_}) std::ranges::fill(*each, 0);
    for (int input = 0; input < of_time_; ++input) set_scale(input, scale_of_zero);
    last_y_ = run_.y;
    last_time_ = run_.t;
    longest_leg_ = 0;
    glances_ = 0;
    note_all();
}

void Tangents::lose(int k, double t, const std::string& cause) {
    if (!is_lost(k)) losses_[k] = concat("at t = ", rounded(run_.settings.shown(t), 10), ", ", cause);
    std::fill_n((*this)[k], width_, 0);
}

// The run's atol counts as it does for the run, unless it would leave a small state no digits at all.
void Tangents::set_scale(int input, double scale) {
    constexpr double least_share = 0.1;
    constexpr double most_share = 10;
    const Tolerance& tolerance = run_.settings.tolerance;
    scales_[input] = scale;
    weights_[input] = 1 / scale;
    floors_[input] = least_share * scale + std::fmin(tolerance.absolute / tolerance.relative, most_share * scale);
}

void Tangents::note_state() {
    // In atol. A state that has stayed under this is zero but for noise.
    constexpr double noise = 1e3;
    const Tolerance& tolerance = run_.settings.tolerance;
    longest_leg_ = std::max(longest_leg_, run_.t - std::exchange(last_time_, run_.t));
    const std::span<const double> y = run_.y;
    double* strides = strides_.data();
    double* last = last_y_.data();
    double* largest = largest_.data();
    for (int i = 0; i < count(y); ++i) {
        const double value = std::abs(y[i]);
        strides[i] = std::max(strides[i], std::abs(y[i] - std::exchange(last[i], y[i])));
        if (value > largest[i] && value > noise * tolerance.absolute)
            set_scale(i, (largest[i] = value) + std::min(tolerance.absolute / tolerance.relative, scale_of_zero));
    }
}

void Tangents::note_input(int input) {
    const int slot = input - count(run_.y);
    if (slot < 0 || is_constant_[slot] != 0) return;
    if (const double value = std::abs(run_.held[slot]); value > largest_[input] && value < infinity)
        set_scale(input, largest_[input] = value);
}

void Tangents::note_all() {
    note_state();
    for (const int input : inputs_) note_input(input);
}

double Tangents::smooth_reach(int input) const {
    // The flow was smooth over each step, and so is nearly so over this many.
    constexpr double steps = 10;
    return input < count(strides_) ? std::min(scales_[input], std::max(1.0, steps * strides_[input])) : scales_[input];
}

}  // namespace saltus::detail
