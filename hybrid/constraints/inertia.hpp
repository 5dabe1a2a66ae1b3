#pragma once

#include "hybrid/automaton/structure.hpp"

namespace saltus::detail {

/// The blocks of the mass matrix, each with its factors L D Lᵀ.
class Inertia {
public:
    Inertia(const Structure& model, Equations& equations);

    enum class Fault { nothing, asymmetric, indefinite };
    Fault factor(int body, Point at);

    /// Multiplies a vector of the body's size by the inverse of the matrix last factored.
    void divide(int body, double* vector) const;

    /// Says what is wrong with the body's matrix.
    std::string describe(int body, Fault fault) const;

private:
    const Structure& model_;
    Equations& equations_;
    std::vector<int> starts_;
    Vector factors_;
};

}  // namespace saltus::detail
