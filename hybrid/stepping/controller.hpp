#pragma once

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"
#include "hybrid/support/real.hpp"

namespace saltus::detail {

enum class ControlRule { pi, fehlberg, doubling };

/// What a controller remembers of the last step.
template <class Real>
struct Trend {
    static constexpr double lowest_level = -13;

    Real level;     ///< The binary logarithm of its error.
    Real step;      ///< 0 if it says nothing about the next one.
    Real rejected;  ///< 1 if an attempt has failed since.

    void persist(Archive& archive) {
        auto fixed_point = static_cast<std::int64_t>(level * rough::parts);
        bool flag = rejected != 0;
        archive(fixed_point, step, flag);
        level = static_cast<double>(fixed_point) / rough::parts;
        rejected = flag ? 1 : 0;
        Archive::require(level >= lowest_level && level <= 1);
    }
};

/// Judges a step by its error, relative to the tolerance, and sizes the next one.
class Controller {
public:
    Controller() = default;
    Controller(ControlRule rule, int error_order) : rule_(rule), gain_(1.0 / (error_order + 1)) {}

    template <class Real>
    auto passes(Real error, Real h) const {
        return (rule_ == ControlRule::fehlberg ? error / h : error) <= 1;
    }

    template <class Real>
    Real after_rejection(Real error, Real h, Trend<Real>& trend) const {
        trend.rejected = number(h, 1);
        if (rule_ == ControlRule::doubling) return 0.5 * h;
        const Real factor = rule_ == ControlRule::fehlberg ? fehlberg(error, h)
                                                           : safety * rough_exp2(-gain_ * rough_log2(magnitude(error)));
        return h * select(error < infinity, larger(factor, 0.1), number(h, 0.25));
    }

    /// `planned` is the step that was wanted, before any limit cut it short.
    template <class Real>
    Real after_acceptance(Real error, Real h, Real planned, Trend<Real>& trend) const {
        if (rule_ == ControlRule::fehlberg) return h * fehlberg(error, h);
        if (rule_ == ControlRule::doubling) return select(error < 1.0 / 50, 2 * h, h);
        const Real level = rough_log2(magnitude(error));
        const Trend<Real> last = std::exchange(trend, {larger(level, Trend<Real>::lowest_level), h, number(h, 0)});
        // A step that is about right stays as it is, so the processor can start the next one before the error is known.
        return unless(error > 0.3 && error < 0.75 && h >= 0.95 * last.step && level < last.level + 0.5, h, [&] {
            const Real most = (3 + 1.0 / 7) - 3 * last.rejected;
            // Gustafsson's gains of 0.85 and 0.2, the mild proportional part that Hairer and Wanner advise for dopri5.
            const Real next = safety * h * rough_exp2(smaller(0.2 * gain_ * last.level - 0.85 * gain_ * level, most));
            // Where steps have had to shrink, they are taken to go on shrinking. Without this prediction, every other
            // step on the way into a spike is rejected.
            return unless(h >= 0.95 * last.step || h <= 0.9 * planned, next, [&] {
                const Real growth = rough_exp2(smaller(gain_ * (last.level - 2 * level), most));
                return smaller(next, h * larger(safety * h / last.step * growth, 0.3));
            });
        });
    }

private:
    static constexpr double safety = 0.9;

    template <class Real>
    static Real fehlberg(Real error, Real h) {
        return smaller(0.84 * square_root(square_root(h / error)), 4.0);
    }

    ControlRule rule_ = ControlRule::pi;
    double gain_ = 0.2;
};

}  // namespace saltus::detail
