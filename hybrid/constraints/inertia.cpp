#include "hybrid/constraints/inertia.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

Inertia::Inertia(const Structure& model, Equations& equations) : model_(model), equations_(equations) {
    for (const Body& body : model.constraints.bodies) {
        starts_.push_back(count(factors_));
        factors_.resize(factors_.size() + body.velocities.size() * body.velocities.size());
    }
}

// L takes the place of the lower triangle, L D that of the upper, and 1 / D that of the diagonal.
Inertia::Fault Inertia::factor(int body, Point at) {
    // Two ways to write one entry agree to about this share.
    constexpr double rounding = 1e-12;
    const Body& info = model_.constraints.bodies[body];
    const int n = count(info.velocities);
    double* mass = &factors_[starts_[body]];
    equations_.formulas(info.list, at, mass);
    for (int i = 0; i < n; ++i) {
        for (int k = 0; k < i; ++k) {
            const double skew = (mass[i * n + k] - mass[k * n + i]) / rounding;
            if (skew * skew > std::abs(mass[i * n + i] * mass[k * n + k])) return Fault::asymmetric;
        }
    }
    for (int i = 0; i < n; ++i) {
        double pivot = mass[i * n + i];
        for (int k = 0; k < i; ++k) {
            double entry = mass[i * n + k];
            for (int m = 0; m < k; ++m) entry -= mass[k * n + m] * mass[m * n + i];
            mass[k * n + i] = entry;
            pivot -= entry * (mass[i * n + k] = entry * mass[k * n + k]);
        }
        if (!(pivot > rounding * mass[i * n + i] && pivot > 0 && pivot < infinity)) return Fault::indefinite;
        mass[i * n + i] = 1 / pivot;
    }
    return Fault::nothing;
}

void Inertia::divide(int body, double* vector) const {
    const int n = count(model_.constraints.bodies[body].velocities);
    const double* factors = &factors_[starts_[body]];
    for (int i = 1; i < n; ++i)
        for (int k = 0; k < i; ++k) vector[i] -= factors[i * n + k] * vector[k];
    for (int i = n - 1; i >= 0; --i) {
        vector[i] *= factors[i * n + i];
        for (int k = i + 1; k < n; ++k) vector[i] -= factors[k * n + i] * vector[k];
    }
}

std::string Inertia::describe(int body, Fault fault) const {
    constexpr std::size_t most_named = 10;
    const Body& info = model_.constraints.bodies[body];
    std::vector<std::string> names;
    for (const int i : info.velocities)
        if (names.size() < most_named) names.push_back(in_quotes(model_.y_names[i]));
    return concat(names.size() > 1 ? "the mass matrix of " : "the mass of ", joined(names), " (line ", info.line,
                  ") is not ",
                  fault == Fault::asymmetric ? "symmetric" : (names.size() > 1 ? "positive definite" : "positive"));
}

}  // namespace saltus::detail
