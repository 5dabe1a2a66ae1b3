// A linear complementarity system, as plain data. The time-stepper solves it, and the scenario is written from it.

#pragma once

#include <array>
#include <string>
#include <vector>

#include "hybrid/support/basics.hpp"

namespace saltus::detail::coupled {

/// Four bodies, each with a position and a velocity.
constexpr int max_states = 8;

/// The terms that follow the states in a Linear: 1, t, sin(frequency * t) and cos(frequency * t).
enum Term { constant = max_states, ramp, sine, cosine, term_count };

/// A linear combination of the states and the other terms.
struct Linear {
    std::array<double, term_count> of{};

    friend Linear operator+(Linear a, const Linear& b) { return a += b; }
    friend Linear operator-(Linear a, const Linear& b) { return a -= b; }
    friend Linear operator*(double factor, Linear a) {
        for (double& coefficient : a.of) coefficient *= factor;
        return a;
    }
    Linear& operator+=(const Linear& other) {
        for (int i = 0; i < term_count; ++i) of[i] += other.of[i];
        return *this;
    }
    Linear& operator-=(const Linear& other) { return *this += -1 * other; }
};

inline Linear term(int index) {
    Linear unit;
    unit.of[index] = 1;
    return unit;
}

inline double dot(const Linear& a, const Linear& b) {
    double sum = 0;
    for (int i = 0; i < term_count; ++i) sum += a.of[i] * b.of[i];
    return sum;
}

/// inertia * x' = flow + the sum over the switches of push * multiplier.
struct Variable {
    std::string name;
    double initial = 0;
    /// A mass, an inductance or a capacitance.
    double inertia = 1;
    Linear flow{};
    /// A velocity that impacts reset. It is not compared along the way, since an impact may fall beside a sample.
    bool jumps = false;
};

/// How a switch's multiplier depends on its surface y.
enum class Law {
    relay,        ///< -sign(y), and anything from -1 to 1 at y = 0.
    diode,        ///< max(-y, 0) / resistance.
    ideal_diode,  ///< The voltage that keeps y, one coil's current, from going negative.
    contact,      ///< The force or impulse that keeps the gap y from going negative.
};

struct Switch {
    Law law;
    Linear surface;
    /// What a unit multiplier adds to each state's equation.
    Linear push;
    double resistance = 0;
    double restitution = 0;
};

struct System {
    std::vector<Variable> states{};
    std::vector<Switch> switches{};
    double frequency = 1;
    double stop = 1;
};

/// The states at one time.
struct Sample {
    double t;
    Vector x;
};

using Trajectory = std::vector<Sample>;

}  // namespace saltus::detail::coupled
