#include "hybrid/simulation/recorder.hpp"

#include "hybrid/motion/focus.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// Pieces of a trace for the time so far, which a picture shows at least: about one for each pixel or two.
constexpr double pixels_across = 600;

}  // namespace

Recorder::Recorder(Run& run, Field& field, ActiveSet& active, Integrator& integrator)
    : run_(run),
      field_(field),
      active_(active),
      integrator_(integrator),
      row_{0, Vector(run.model.variables.size()), std::vector<int>(2 * run.model.automata.size())},
      before_(row_),
      after_(row_),
      state_(run.y),
      definitions_(run.model.definitions) {}

void Recorder::begin() {
    traced_until_ = run_.t;
    has_traced_ = skipped_last_trace_ = false;
    trace_credit_ = infinity;
    credited_until_ = run_.t;
    samples_ = 0;
    written_until_ = -infinity;
    holds_after_ = false;
}

const double* Recorder::state_at(double t) {
    if (run_.focus != nullptr) {
        for (int i = 0; i < count(state_); ++i) state_[i] = run_.focus->value_at(i, t);
        return state_.data();
    }
    if (t >= run_.t) return run_.y.data();
    integrator_.segment().state_at(integrator_.segment().theta_at(t), state_.data());
    if (run_.is_constrained()) run_.constrained->put_on_constraints(t, state_.data(), run_.held.data());
    return state_.data();
}

double Recorder::stored_value(const Variable& variable, double t) {
    if (variable.store == Variable::Store::held) return run_.held[variable.index];
    return variable.scale *
           (run_.focus != nullptr ? run_.focus->value_at(variable.index, t) : state_at(t)[variable.index]);
}

const Row& Recorder::read(double t) {
    const Structure& model = run_.model;
    const double* y = state_at(t);
    const WholeView whole(run_);
    if (model.definitions > 0)
        field_.blend(t, y, model.definitions, definitions_.data(),
                     [this](Point at, double* out) { run_.equations->definitions(at, out); });
    for (int a = 0; a < count(model.automata); ++a) {
        std::ranges::copy(active_.modes(a), row_.modes.begin() + 2 * static_cast<std::ptrdiff_t>(a));
    }
    const std::array<const double*, 3> stores{y, run_.held.data(), definitions_.data()};
    for (int i = 0; i < count(model.variables); ++i) {
        const Variable& variable = model.variables[i];
        const bool defined = variable.automaton == none || contains(variable.modes, row_.modes[2 * variable.automaton]);
        row_.values[i] =
            defined ? variable.scale * stores[static_cast<int>(variable.store)][variable.index] : not_a_number;
    }
    row_.t = run_.settings.shown(t);
    return row_;
}

const Row& Recorder::read_row(double t) {
    read(t);
    if (variation == nullptr) return row_;
    row_.derivatives = variation->derivatives_at(t);
    for (int e = 0; e < count(row_.derivatives); ++e)
        if (std::isnan(row_.values[e / variation->size()])) row_.derivatives[e] = not_a_number;
    return row_;
}

void Recorder::write(const Row& row) {
    if (std::exchange(holds_after_, false)) on_row(after_);
    on_row(row);
    written_until_ = run_.settings.shown(row.t);
}

void Recorder::plan_trace(TracePlan plan) {
    plan_ = std::move(plan);
    traces_whole_rows_ = !plan_.is_partial || std::ranges::any_of(plan_.variables, [this](int i) {
        const Variable& variable = run_.model.variables[i];
        return variable.store == Variable::Store::computed || variable.automaton != none;
    });
}

const Row& Recorder::read_planned(double t) {
    if (traces_whole_rows_ || run_.focus == nullptr) return read(t);
    for (const int i : plan_.variables) row_.values[i] = stored_value(run_.model.variables[i], t);
    for (const int a : plan_.automata)
        std::ranges::copy(active_.modes(a), row_.modes.begin() + 2 * static_cast<std::ptrdiff_t>(a));
    row_.t = run_.settings.shown(t);
    return row_;
}

// A local event costs only what it touches. A large row at each would make the run quadratic in the model's size.
bool Recorder::can_afford_trace(double t) {
    // A row of this many values costs no more than the event does.
    constexpr int cheap_row = 32;
    // A whole run then reads some tens of millions, in under a second.
    constexpr int values_in_pixel = 10'000;
    const int size = traces_whole_rows_ ? count(row_.values) + count(run_.model.automata)
                                        : count(plan_.variables) + count(plan_.automata);
    if (run_.local == nullptr || size <= cheap_row || t >= plan_.to) return true;
    const double rows_in_pixel = std::max(2, values_in_pixel / size);  // two, for the sides of a jump
    if (const double passed = t - std::exchange(credited_until_, t); passed > 0)
        trace_credit_ += rows_in_pixel * pixels_across * passed / (t - trace_start());
    trace_credit_ = std::min(trace_credit_, rows_in_pixel);
    if (trace_credit_ <= 0) return false;
    // Evenly spaced rows would beat against a periodic signal, and draw patterns that are not there.
    trace_credit_ -= 2 * std::abs(scatter(++rationed_rows_, 0)) - 0.5;
    return true;
}

void Recorder::trace(double t) {
    if (t < plan_.from || t > plan_.to) return;
    has_traced_ = true;
    skipped_last_trace_ = !can_afford_trace(t);
    if (!skipped_last_trace_) on_trace(read_planned(t));
}

void Recorder::trace_leg(double until) {
    // For one leg. A short one can still hold a peak, which its ends alone would miss.
    constexpr double fewest = 6;
    // For one leg. It is a polynomial of low degree, and looks smooth with this many.
    constexpr double most = 60;
    const double from = std::max(std::exchange(traced_until_, std::min(until, run_.t)), plan_.from);
    const double to = std::min(traced_until_, plan_.to);
    if (to <= from) return;
    if (!has_traced_) trace(from);
    // A window can be so narrow that one leg fills it.
    const bool is_at_edge = from == plan_.from || to == plan_.to;
    const int pieces = static_cast<int>(
        std::clamp(pixels_across * (to - from) / (to - trace_start()), fewest, is_at_edge ? pixels_across : most));
    for (int k = 1; k <= pieces; ++k) trace(std::lerp(from, to, 1.0 * k / pieces));
}

void Recorder::write_samples(double until) {
    for (; next_sample() <= until && !run_.settings.reached(run_.t, next_sample()); ++samples_)
        if (next_sample() > written_until_) write(read_row(next_sample()));
}

void Recorder::before_instant() {
    if (on_trace && run_.stats.steps == 0) trace(run_.t);
    if (on_row) before_ = read_row(run_.t);
}

void Recorder::after_instant(bool had_events) {
    if (on_trace) trace(traced_until_ = run_.t);
    if (!on_row) return;
    if (!had_events && !(holds_after_ && after_.t == run_.settings.shown(run_.t))) {
        // A crossing that nothing reacts to is no point of the trajectory.
        if (!integrator_.is_inside() && run_.focus == nullptr) after_step();
        return;
    }
    if (run_.settings.shown(before_.t) > written_until_) write(before_);
    after_ = read_row(run_.t);
    holds_after_ = true;
    written_until_ = run_.t;
}

void Recorder::after_step() {
    if (on_row && run_.t > written_until_ &&
        (run_.settings.sample == 0 || run_.settings.reached(next_sample(), run_.t)))
        write(read_row(run_.t));
    if (on_row && run_.settings.sample > 0 && run_.settings.reached(next_sample(), run_.t)) ++samples_;
}

void Recorder::flush(bool last) {
    if (last && on_trace && std::exchange(skipped_last_trace_, false)) on_trace(read_planned(run_.t));
    if (!on_row) return;
    if (std::exchange(holds_after_, false)) on_row(after_);
    if (last && run_.t > written_until_) write(read_row(run_.t));
}

}  // namespace saltus::detail
