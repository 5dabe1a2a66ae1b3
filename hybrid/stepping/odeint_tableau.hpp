#pragma once

// Includes Odeint, which is slow to compile: keep this out of other headers.
#include <boost/numeric/odeint/stepper/explicit_generic_rk.hpp>
#include <utility>

#include "hybrid/stepping/tableau.hpp"

namespace saltus::detail {

template <std::size_t Size>
boost::array<double, Size> leading(const Vector& row) {
    boost::array<double, Size> array{};
    std::copy_n(row.begin(), Size, array.begin());
    return array;
}

/// Odeint's stepper for a tableau of two stages or more. It only reports its order, so any will do.
template <std::size_t Stages, class State, class Time>
using OdeintStepper = boost::numeric::odeint::explicit_generic_rk<Stages, 1, State, double, State, Time>;

template <std::size_t Stages, class State, class Time>
OdeintStepper<Stages, State, Time> make_odeint_stepper(const Tableau& tableau) {
    using Result = OdeintStepper<Stages, State, Time>;
    return [&]<std::size_t... Row>(std::index_sequence<Row...>) {
        return Result(typename Result::coef_a_type(leading<Row + 1>(tableau.a[Row + 1])...), leading<Stages>(tableau.b),
                      leading<Stages>(tableau.c));
    }
    (std::make_index_sequence<Stages - 1>());
}

}  // namespace saltus::detail
