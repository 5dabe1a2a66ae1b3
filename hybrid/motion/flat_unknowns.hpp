#pragma once

// An unknown is flat if the equations read it as w = q |q|^(p - 1) with p > 1, as in a pipe's q * abs(q). At q = 0
// their slope is zero, so a move that comes from linearising them is right for w, and far too long for q.

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

class FlatUnknowns {
public:
    explicit FlatUnknowns(const Run& run) : run_(run), point_(run.model.flatness.size()) {}

    bool is_flat(int i) const { return !point_.empty() && run_.model.flatness[i] > 1; }

    /// Where to take the Jacobian for y, so that no slope is zero. Valid until the next call.
    const double* off_zero(const double* y) {
        for (int i = 0; i < count(point_); ++i) point_[i] = is_flat(i) ? off_zero(y[i]) : y[i];
        return point_.empty() ? y : point_.data();
    }

    /// The move of entry i from q that changes w as the linearised `move` does, if that is the shorter one.
    double limited(int i, double q, double move) const {
        if (!is_flat(i) || !(std::abs(move) > std::abs(q))) return move;
        const double p = run_.model.flatness[i];
        const double w = std::copysign(std::pow(std::abs(q), p), q) + p * std::pow(std::abs(off_zero(q)), p - 1) * move;
        const double curved = std::copysign(std::pow(std::abs(w), 1 / p), w) - q;
        return std::abs(curved) < std::abs(move) ? curved : move;
    }

private:
    double off_zero(double q) const {
        // Of atol, so that no result can tell. With atol = 0, the slope must still not underflow.
        constexpr double share = 1e-3;
        constexpr double least = 1e-60;
        return std::copysign(std::max(std::abs(q), share * run_.settings.tolerance.absolute + least), q);
    }

    const Run& run_;
    Vector point_;
};

}  // namespace saltus::detail
