#pragma once

// What hybrid/support/real.hpp gives to doubles, for terms.

#include "engine/expression/graph.hpp"

namespace saltus::detail {

inline Term number(Term like, double value) { return like.number(value); }
inline Term number(Term /*like*/, Term value) { return value; }
inline Term magnitude(Term x) { return abs(x); }
inline Term square_root(Term x) { return call(Op::sqrt, x); }
inline Term whole_part(Term x) { return call(Op::floor, x); }
inline Term rough_log2(Term x) { return call(Op::rough_log2, x); }
inline Term rough_exp2(Term x) { return call(Op::rough_exp2, x); }

template <class T>
concept TermOrNumber = std::is_same_v<T, Term> || std::is_arithmetic_v<T>;

Term smaller(Term a, TermOrNumber auto b) { return call(Op::minimum, a, number(a, b)); }
Term larger(Term a, TermOrNumber auto b) { return call(Op::maximum, a, number(a, b)); }
Term operator<(Term a, TermOrNumber auto b) { return less(a, number(a, b)); }
Term operator>(Term a, TermOrNumber auto b) { return less(number(a, b), a); }
Term operator<=(Term a, TermOrNumber auto b) { return call(Op::less_equal, a, number(a, b)); }
Term operator>=(Term a, TermOrNumber auto b) { return call(Op::less_equal, number(a, b), a); }
inline Term operator&&(Term a, Term b) { return call(Op::both, a, b); }
inline Term operator||(Term a, Term b) { return call(Op::either, a, b); }
inline Term operator!(Term a) { return negation(a); }

template <class Otherwise>
Term unless(Term condition, Term yes, Otherwise otherwise) {
    return select(condition, yes, otherwise());
}

}  // namespace saltus::detail
