#pragma once

#include <bit>
#include <cstdint>

#include "hybrid/numerics/basics.hpp"
#include "hybrid/support/archive.hpp"

namespace saltus::detail {

enum class ControlRule { pi, fehlberg, doubling };

/// Judges a step by its error, relative to the tolerance, and sizes the next one.
class Controller {
public:
    Controller() = default;
    Controller(ControlRule rule, int error_order) : rule_(rule), gain_(1.0 / (error_order + 1)) {}

    bool passes(double error, double h) const { return (rule_ == ControlRule::fehlberg ? error / h : error) <= 1; }

    double after_rejection(double error, double h) {
        rejected_ = true;
        if (rule_ == ControlRule::doubling) return 0.5 * h;
        if (!std::isfinite(error)) return 0.25 * h;
        return h *
               std::max(0.1, rule_ == ControlRule::fehlberg ? fehlberg(error, h) : safety * std::pow(error, -gain_));
    }

    double after_acceptance(double error, double h) {
        if (rule_ == ControlRule::doubling) return error < 1.0 / 50 ? 2 * h : h;
        if (rule_ == ControlRule::fehlberg) return h * fehlberg(error, h);
        const double level = std::max(rough_log2(error), -40.0);
        const double growth = gain_ * (proportional * previous_level_ - integral * level);
        previous_level_ = std::max(level, -13.0);
        const double most = rejected_ ? 0 : 3;
        rejected_ = false;
        return h * safety * rough_exp2(std::min(growth, most + 0.15));
    }

    void persist(Archive& archive) { archive(previous_level_, rejected_); }

    // Piecewise linear between powers of two, and so within 6 %. The next step waits for them, and pow() would
    // take as long as two stages of a small system.
    static double rough_log2(double x) { return static_cast<double>(std::bit_cast<std::int64_t>(x) - one) * 0x1p-52; }
    static double rough_exp2(double x) { return std::bit_cast<double>(static_cast<std::int64_t>(x * 0x1p52) + one); }

private:
    static constexpr std::int64_t one = std::bit_cast<std::int64_t>(1.0);
    static constexpr double safety = 0.9;

    // Gustafsson's gains, with the mild proportional part that Hairer and Wanner advise for dopri5.
    static constexpr double integral = 0.85;
    static constexpr double proportional = 0.2;

    static double fehlberg(double error, double h) { return std::min(0.84 * std::sqrt(std::sqrt(h / error)), 4.0); }

    ControlRule rule_ = ControlRule::pi;
    double gain_ = 0.2;
    double previous_level_ = -4;
    bool rejected_ = false;
};

}  // namespace saltus::detail
