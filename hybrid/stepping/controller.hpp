#pragma once

#include <bit>
#include <cstdint>

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

enum class ControlRule { pi, fehlberg, doubling };

/// Judges a step by its error, relative to the tolerance, and sizes the next one.
class Controller {
public:
    Controller() = default;
    Controller(ControlRule rule, int error_order) : rule_(rule), gain_(unit / (error_order + 1)) {}

    bool passes(double error, double h) const { return (rule_ == ControlRule::fehlberg ? error / h : error) <= 1; }

    double after_rejection(double error, double h) {
        rejected_ = true;
        if (rule_ == ControlRule::doubling) return 0.5 * h;
        if (!std::isfinite(error)) return 0.25 * h;
        return h * std::max(0.1, rule_ == ControlRule::fehlberg
                                     ? fehlberg(error, h)
                                     : safety * std::pow(error, -static_cast<double>(gain_) / unit));
    }

    /// `planned` is the step that was wanted, before any limit cut it short.
    double after_acceptance(double error, double h, double planned) {
        if (rule_ != ControlRule::pi)
            return rule_ == ControlRule::fehlberg ? h * fehlberg(error, h) : (error < 1.0 / 50 ? 2 * h : h);
        const Level level = rough_log2(error);
        const Level before = std::exchange(previous_level_, std::max(level, -13 * unit));
        const double last = std::exchange(previous_step_, h);
        const Level most = (std::exchange(rejected_, false) ? 0 : 3 * unit) + unit / 7;
        // A step that is about right stays as it is, so the processor can start the next one before the error is known.
        if (error > 0.3 && error < 0.75 && h >= 0.95 * last && level < before + unit / 2) return h;
        // Gustafsson's gains of 0.85 and 0.2, the mild proportional part that Hairer and Wanner advise for dopri5.
        const double next =
            h * safety * rough_exp2(std::min((gain_ / 5 * before - gain_ * 17 / 20 * level) >> bits, most));
        if (!(h < 0.95 * last && h > 0.9 * planned)) return next;
        // Where steps have had to shrink, they are taken to go on shrinking. Without this prediction, every other
        // step on the way into a spike is rejected.
        return std::min(
            next,
            h * std::max(0.3, safety * h / last * rough_exp2(std::min((gain_ * (before - 2 * level)) >> bits, most))));
    }

    void forget_trend() { previous_step_ = 0; }

    void persist(Archive& archive) {
        archive(previous_level_, previous_step_, rejected_);
        Archive::require(previous_level_ >= -13 * unit && previous_level_ <= unit);
    }

private:
    /// A binary logarithm in fixed point.
    using Level = std::int64_t;
    static constexpr unsigned bits = 16;
    static constexpr Level unit = Level{1} << bits;
    static constexpr Level one = std::bit_cast<Level>(1.0);
    static constexpr double safety = 0.9;

    // Piecewise linear between powers of two, and so within 6 %. The next step waits for them, and pow() would take
    // as long as two stages of a small system.
    static Level rough_log2(double x) { return (std::bit_cast<Level>(std::abs(x)) - one) >> (52 - bits); }
    static double rough_exp2(Level x) { return std::bit_cast<double>(x * (Level{1} << (52 - bits)) + one); }

    static double fehlberg(double error, double h) { return std::min(0.84 * std::sqrt(std::sqrt(h / error)), 4.0); }

    ControlRule rule_ = ControlRule::pi;
    Level gain_ = unit / 5;
    Level previous_level_ = -4 * unit;
    double previous_step_ = 0;
    bool rejected_ = false;
};

}  // namespace saltus::detail
