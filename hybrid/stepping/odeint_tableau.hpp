#pragma once

// Includes Odeint, which is slow to compile: keep this out of other headers.
#include <boost/numeric/odeint/stepper/explicit_generic_rk.hpp>
#include <utility>

#include "hybrid/stepping/tableau.hpp"

namespace saltus::detail {

/// Odeint's stepper for a tableau of two stages or more. It only reports its order, so any will do.
template <std::size_t Stages, class State, class Time>
using OdeintStepper = boost::numeric::odeint::explicit_generic_rk<Stages, 1, State, double, State, Time>;

/// Odeint's rows are boost::array or std::array, by its version.
template <std::size_t Size, template <class, std::size_t> class Array, std::size_t Stages>
Array<double, Size> leading(const Vector& row, const Array<double, Stages>& /*like*/) {
    Array<double, Size> array{};
    std::copy_n(row.begin(), Size, array.begin());
    return array;
}

template <std::size_t Stages, class State, class Time>
OdeintStepper<Stages, State, Time> make_odeint_stepper(const Tableau& tableau) {
    using Result = OdeintStepper<Stages, State, Time>;
    const typename Result::coef_b_type like{};
    return [&]<std::size_t... Row>(std::index_sequence<Row...>) {
        return Result(typename Result::coef_a_type(leading<Row + 1>(tableau.a[Row + 1], like)...),
                      leading<Stages>(tableau.b, like), leading<Stages>(tableau.c, like));
    }
    (std::make_index_sequence<Stages - 1>());
}

}  // namespace saltus::detail
