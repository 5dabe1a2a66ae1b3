#pragma once

// The Taylor coefficients of an expression, from those of its operands (Moore, Interval Analysis, 1966, chapter 11):
//
//   f = a b      f_k = sum_{j=0..k} a_j b_{k-j}
//   f = a / b    f_k = (a_k - sum_{j=1..k} b_j f_{k-j}) / b_0
//   f' = g a'    f_k = sum_{j=1..k} j a_j g_{k-j} / k
//
// The last serves every function. Its slope g is an expression too, and is needed only up to k - 1.

#include "engine/expression/real_terms.hpp"

namespace saltus::detail {

/// A graph, with the slopes that its series need.
class SeriesRules {
public:
    /// As a degree: the series does not end.
    static constexpr int endless = 64;

    SeriesRules(Graph original, std::span<const int> roots);

    Graph graph;

    /// The degree of a node as a polynomial in time. Beyond it every coefficient is zero.
    int degree(int id) const { return degrees_[id]; }
    /// The nodes whose series these need, themselves included, in ascending order.
    std::vector<int> cone(std::span<const int> roots) const;

    /// Coefficient k, from 1 to its degree, of a node that is no load. `c(id, j)` gives those that are known.
    template <class Known>
    auto coefficient(int id, int k, Known c) const {
        const auto [a, b, third] = graph[id].operands;
        switch (graph[id].op) {
            case Op::negate: return -c(a, k);
            case Op::add: return c(a, k) + c(b, k);
            case Op::subtract: return c(a, k) - c(b, k);
            case Op::select: return choose(c(a, 0), c(b, k), c(third, k));
            case Op::multiply: return a == b ? square(a, k, c) : product(a, b, k, 0, c);
            case Op::divide:
                return (degree(b) == 0 ? c(a, k) : c(a, k) - product(b, id, k, 1, c)) * reciprocal(c(b, 0));
            default: return (1.0 / k) * (integral(a, slopes_[id][0], k, c) + integral(b, slopes_[id][1], k, c));
        }
    }

private:
    static double choose(double condition, double yes, double no) { return condition != 0 ? yes : no; }
    static Term choose(Term condition, Term yes, Term no) { return select(condition, yes, no); }
    /// It is the same for every order, and so none need wait for a division.
    static auto reciprocal(auto x) { return number(x, 1) / x; }

    /// From the middle outward, in two chains: the newest coefficients come last, so the rest need not wait for them.
    template <class Real, class Part>
    static Real sum(int first, int last, Real zero, Part part) {
        if (first >= last) return first == last ? part(first) : zero;
        const int middle = (first + last) / 2;
        Real lower = part(middle);
        Real upper = part(middle + 1);
        for (int j = middle - 1; j >= first; --j) lower = lower + part(j);
        for (int j = middle + 2; j <= last; ++j) upper = upper + part(j);
        return lower + upper;
    }

    template <class Known>
    auto product(int a, int b, int k, int first, Known c) const {
        return sum(std::max(first, k - degree(b)), std::min(k, degree(a)), c(0, 0),
                   [&](int j) { return c(a, j) * c(b, k - j); });
    }

    template <class Known>
    auto square(int a, int k, Known c) const {
        const auto half =
            sum(std::max(0, k - degree(a)), (k - 1) / 2, c(0, 0), [&](int j) { return c(a, j) * c(a, k - j); });
        return k % 2 == 0 ? 2.0 * half + c(a, k / 2) * c(a, k / 2) : 2.0 * half;
    }

    template <class Known>
    auto integral(int a, int slope, int k, Known c) const {
        return sum(std::max(1, k - degree(slope)), slope == 0 ? 0 : std::min(k, degree(a)), c(0, 0),
                   [&](int j) { return (1.0 * j * c(a, j)) * c(slope, k - j); });
    }

    int find_degree(int id) const;
    void add_slopes(int id);

    std::vector<int> degrees_;
    std::vector<std::array<int, 2>> slopes_;  // by each operand; node 0 is zero
};

}  // namespace saltus::detail
