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
      largest_(of_time_),
      scales_(of_time_),
      weights_(of_time_),
      floors_(of_time_),
      strides_(run.y.size()) {
    std::vector<char> is_constant(run.held.size());
    for (const Surface& surface : run.surfaces) is_constant[surface.slot] = 1;
    for (const Automaton& automaton : run.model.automata) is_constant[automaton.slot] = 1;
    for (const Transition& transition : run.transitions)
        if (transition.lasting_slot != none) is_constant[transition.lasting_slot] = 1;
    for (int i = 0; i < run.model.states; ++i) inputs_.push_back(i);
    for (int slot = 0; slot < count(run.held); ++slot)
        if (is_constant[slot] == 0) inputs_.push_back(of_slot(slot));
}

void Tangents::begin(int columns) {
    entries_.assign(static_cast<std::size_t>(columns) * width_, 0);
    losses_.assign(columns, "");
    for (Vector* each : {&largest_, &strides_}) std::ranges::fill(*each, 0);
    for (int input = 0; input < of_time_; ++input) set_scale(input, scale_of_zero);
    last_y_ = run_.y;
    last_time_ = run_.t;
    longest_leg_ = 0;
    note_state();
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
    const int size = count(run_.y);
    longest_leg_ = std::max(longest_leg_, run_.t - std::exchange(last_time_, run_.t));
    const auto widen = [this](int input, double value, double least) {
        largest_[input] = value;
        set_scale(input, value + least);
    };
    for (int i = 0; i < size; ++i) {
        const double value = std::abs(run_.y[i]);
        strides_[i] = std::max(strides_[i], std::abs(run_.y[i] - std::exchange(last_y_[i], run_.y[i])));
        if (value > largest_[i] && value > noise * tolerance.absolute)
            widen(i, value, std::min(tolerance.absolute / tolerance.relative, scale_of_zero));
    }
    for (const int input : std::span(inputs_).subspan(run_.model.states))
        if (const double value = std::abs(run_.held[input - size]); value > largest_[input] && value < infinity)
            widen(input, value, 0);
}

double Tangents::smooth_reach(int input) const {
    // The flow was smooth over each step, and so is nearly so over this many.
    constexpr double steps = 10;
    return input < count(strides_) ? std::min(scales_[input], std::max(1.0, steps * strides_[input])) : scales_[input];
}

}  // namespace saltus::detail
