#pragma once

#include "hybrid/events/script.hpp"
#include "hybrid/motion/focus.hpp"
#include "hybrid/motion/integrator.hpp"

namespace saltus::detail {

/// How well the state is taken to be known. Each is a box round it, and each but the first holds the second.
enum class Precision {
    rounding,   ///< The last digit of each state.
    instant,    ///< That, and how far the states move in a time that the locator cannot resolve.
    narrow,     ///< narrow_tolerance, for values that were projected, or that come from solving.
    tolerance,  ///< The error of one step.
    run,        ///< The error that the run may have gathered.
};

/// Measures surfaces at an instant: their values and rates, and how far each could be off at a given precision.
class Boundary {
public:
    Boundary(Run& run, Field& field, Integrator& integrator);

    /// Begins an instant that the state has reached with this rate.
    void arrive(const Vector& rate);
    /// The same for a compiled instant, which measures by itself from these ProbeInputs.
    void fill_inputs(const Vector& rate, double* inputs);
    /// The value when the instant began.
    double arrival_value(int surface) const {
        return run_.focus == nullptr ? arrived_[surface] : arrival_in_focus(surface);
    }
    /// An instant that began in a focus goes on with the whole state.
    void complete(const Focus& focus);
    void set_arrival_value(int surface, double value) { arrived_[surface] = value; }
    /// After the state was moved a little without any jump.
    void take_values_as_arrival();

    /// The state, or a side that a surface reads, has changed.
    void invalidate() { known_ = 0; }
    /// The flow has changed too.
    void flow_changed() {
        integrator_.touch();
        invalidate();
    }

    /// Only the flow has.
    void rates_changed() {
        integrator_.touch();
        known_ &= (1U << precisions) - 1;
    }

    double value(int surface) { return spread(surface, Precision::instant)[surface]; }
    double doubt(int surface, Precision precision = Precision::instant) {
        if (precision != Precision::instant) ++run_.rare_measurements;
        return finite_or_zero(spread(surface, precision)[surfaces_ + surface]);
    }

    /// Whether the value is zero at that precision. One that is NaN is not.
    bool is_zero(int surface, Precision precision = Precision::instant) {
        return std::abs(value(surface)) <= doubt(surface, precision);
    }

    /// In the view.
    const double* flow() {
        ++run_.rare_measurements;
        return run_.focus == nullptr ? integrator_.rate() : flow_in_focus();
    }
    bool has_finite_flow();
    double rate(int surface) {
        ++run_.rare_measurements;
        if (run_.focus != nullptr) see_holds_behind(surface);
        if (!is_known(rates_bit)) {
            if (run_.focus != nullptr) measure_in_focus(surface, rates_bit);
            else run_.equations->slopes(run_.here(), 1, integrator_.rate(), rates_.data());
        }
        return rates_[surface];
    }
    [[gnu::noinline]] double rate_doubt(int surface, Precision precision);

    // The same measurements, for decisions that a Script can repeat.

    ScriptWriter& writer() { return writer_; }
    Reading read_value(int surface) {
        return writer_.read({.kind = Probe::Kind::value, .index = surface}, [&] { return value(surface); });
    }
    Reading read_doubt(int surface, Precision precision = Precision::instant) {
        return writer_.read({Probe::Kind::doubt, surface, box_of(precision)},
                            [&] { return doubt(surface, precision); });
    }
    Reading read_rate(int surface) {
        return writer_.read({.kind = Probe::Kind::rate, .index = surface}, [&] { return rate(surface); });
    }
    Reading read_rate_doubt(int surface, Precision precision) {
        return writer_.read({Probe::Kind::rate_doubt, surface, box_of(precision)},
                            [&] { return rate_doubt(surface, precision); });
    }

    /// The rate that a held surface arrived with, if it was not projected. In a focus, only the first to be seen are.
    double drift(int surface);

    /// How much its rate changes with the surface's own value. For a decay, that is one over the time constant.
    [[gnu::noinline]] double stiffness(int surface);

    /// Puts a surface exactly on zero, by a short move of one state. Returns that state, or none if no move does it.
    [[gnu::noinline]] int land_on(int surface);

    /// Widens the narrow box of one state, until the next instant or a call of forget_widening.
    void widen(int state, double radius);
    void forget_widening();

    /// Valid until the next call.
    Radii box(Precision precision);

    /// Whether its value comes from solving or is moved by projection, and so is known to the narrow precision only.
    [[gnu::noinline]] bool is_adjusted(int surface);

    /// For callers that keep something derived from the state: true once after each change.
    bool take_change() {
        if (run_.focus != nullptr) follow_view();
        return !is_known(derived_bit);
    }

    void persist(Archive& archive) { archive(arrived_, radius_); }

private:
    static constexpr int precisions = static_cast<int>(Precision::run) + 1;
    static constexpr unsigned rates_bit = 2 * precisions;
    static constexpr unsigned derived_bit = rates_bit + 1;
    static constexpr unsigned focus_bit = derived_bit + 1;
    static constexpr unsigned flow_bit = focus_bit + 1;
    static constexpr unsigned noise_bit = flow_bit + 1;

    /// As Probe::box, or none.
    static int box_of(Precision precision) {
        return precision == Precision::instant ? 0 : (precision == Precision::run ? 1 : none);
    }
    bool is_known(unsigned bit) { return (std::exchange(known_, known_ | 1U << bit) >> bit & 1U) != 0; }
    const Vector& spread(int surface, Precision precision) {
        if (!is_known(static_cast<unsigned>(precision))) {
            if (run_.focus != nullptr) measure_in_focus(surface, static_cast<unsigned>(precision));
            else precision == Precision::instant ? measure_values() : measure(precision);
        }
        return spreads_[static_cast<int>(precision)];
    }
    [[gnu::noinline]] void measure_values();
    [[gnu::noinline]] void measure(Precision precision);
    [[gnu::noinline]] void measure_in_focus(int surface, unsigned bit);
    [[gnu::noinline]] double arrival_in_focus(int surface) const;
    Tolerance reach_of(Precision precision) const;
    [[gnu::noinline]] void see_holds_behind(int surface);
    void follow_view();
    [[gnu::noinline]] const double* flow_in_focus();
    double radius_of(int state, Precision precision, Tolerance reach) const;
    double noise_of_holds(int surface);

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    ScriptWriter writer_;
    int surfaces_;
    unsigned known_ = 0;
    std::array<Vector, precisions> spreads_;  // values, then radii
    std::array<Vector, precisions> rate_doubts_;
    Vector rates_;
    Vector arrived_;
    Vector radius_;
    Vector widening_;
    IndexSet widened_;
    Vector box_;
    Vector unit_;
    Vector scratch_;
    Vector noise_;

    /// In a focus each surface has its own bits, which count while its version is the current one.
    struct Known {
        std::uint64_t version = 0;
        unsigned bits = 0;
    };
    std::vector<Known> known_in_focus_;
    std::uint64_t version_ = 0;
    const Focus* began_in_ = nullptr;
    Vector flow_;
    int extent_ = 0;  // of the view when it was last looked at
};

}  // namespace saltus::detail
