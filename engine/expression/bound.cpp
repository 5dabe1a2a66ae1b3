#include "engine/expression/bound.hpp"

namespace saltus::detail {

namespace {

struct Ball {
    Term centre;
    Term radius;
};

class BallArithmetic {
public:
    BallArithmetic(Graph& graph, BoundKind kind)
        : strict_(kind == BoundKind::strict), zero_(graph.constant(0)), unbounded_(graph.constant(infinity)) {}

    Term radius(Term f, Ball a, Ball b, Ball c) const {
        const Op op = f.node().op;
        if (op == Op::select) return select(a.centre, b.radius, c.radius);
        if (op == Op::negate || op == Op::abs || op == Op::clip) return a.radius;
        if (op == Op::floor || op == Op::ceil) return zero_;  // branches stay as they are
        if (op == Op::delay || op == Op::delay_rate) return strict_ ? unbounded_ : delayed(f, a);
        if (a.radius.is(0) && b.radius.is(0)) return zero_;
        const Term exact = exact_radius(op, f, a, b);
        if (strict_) return exact;
        return exact + epsilon * (op == Op::add || op == Op::subtract ? abs(a.centre) + abs(b.centre) : abs(f));
    }

private:
    Term exact_radius(Op op, Term f, Ball a, Ball b) const {
        switch (op) {
            case Op::add:
            case Op::subtract:
            case Op::hypot:
            case Op::minimum:
            case Op::maximum: return a.radius + b.radius;
            case Op::multiply: return product(a, b);
            case Op::divide: return quotient(f, a.radius, b);
            case Op::sin:
            case Op::cos: return call(Op::minimum, abs(f) + 1, a.radius);
            case Op::tan: return quotient(f, a.radius, {call(Op::cos, a.centre), a.radius});
            case Op::exp: return call(op, a.centre + a.radius) - f;
            case Op::cosh: return call(op, abs(a.centre) + a.radius) - f;
            case Op::atan2: return angle(a, b);
            case Op::pow: return raised(f, a, b);
            default: return operand_count(op) == 1 ? monotone(f, a, [op](Term x) { return call(op, x); }) : zero_;
        }
    }

    static Term product(Ball a, Ball b) { return abs(a.centre) * b.radius + (abs(b.centre) + b.radius) * a.radius; }

    Term quotient(Term f, Term numerator_radius, Ball divisor) const {
        return (numerator_radius + abs(f) * divisor.radius) /
               call(Op::maximum, zero_, abs(divisor.centre) - divisor.radius);
    }

    template <class Function>
    Term monotone(Term f, Ball x, Function function) const {
        const Term up = abs(function(x.centre + x.radius) - f);
        const Term down = abs(function(x.centre - x.radius) - f);
        // `maximum` passes on a NaN in its second operand only.
        return strict_ ? call(Op::maximum, up, down) + (up - up)
                       : call(Op::maximum, down, call(Op::maximum, up, zero_));
    }

    Term raised(Term f, Ball base, Ball exponent) const {
        if (exponent.radius.is(0)) {
            const Term radius = monotone(f, base, [&](Term x) { return call(Op::pow, x, exponent.centre); });
            return strict_ ? select(less(base.radius, abs(base.centre)), radius, unbounded_) : radius;
        }
        const Term logarithm = call(Op::log, base.centre);
        const Term spread =
            product({logarithm, monotone(logarithm, base, [](Term x) { return call(Op::log, x); })}, exponent);
        return abs(f) * (call(Op::exp, spread) + -1);
    }

    Term angle(Ball y, Ball x) const {
        const Term reach = x.radius + y.radius;
        const Term radius = reach / call(Op::maximum, zero_, call(Op::hypot, x.centre, y.centre) - reach);
        return strict_ ? select(call(Op::either, less(x.radius, x.centre), less(y.radius, abs(y.centre))), radius,
                                unbounded_)
                       : radius;
    }

    // A delayed value is as uncertain as its time, and has the rounding of the polynomial that it is read from.
    static Term delayed(Term f, Ball time) {
        constexpr double rounding = 16 * epsilon;
        return rounding * abs(f) +
               abs(f.graph->make(Op::delay_rate, time.centre.id, 0, 0, f.node().index)) * time.radius;
    }

    bool strict_;
    Term zero_;
    Term unbounded_;
};

}  // namespace

std::vector<int> radii_of(Graph& graph, std::span<const int> roots, BoundKind kind,
                          const std::function<Term(Term)>& radius_of) {
    const BallArithmetic arithmetic(graph, kind);
    const std::vector<int> cone = graph.cone(roots);
    std::vector<int> radii(cone.size());
    const auto radius = [&](int id) { return id == 0 ? 0 : radii[std::ranges::lower_bound(cone, id) - cone.begin()]; };
    for (int place = 0; place < count(cone); ++place) {
        const Term f = graph.term(cone[place]);
        const auto ball = [&](int k) { return Ball{f.operand(k), graph.term(radius(f.operand(k).id))}; };
        if (f.node().op != Op::constant)
            radii[place] =
                (f.node().op == Op::load ? radius_of(f) : arithmetic.radius(f, ball(0), ball(1), ball(2))).id;
    }
    std::vector<int> result;
    for (const int root : roots) result.push_back(radius(root));
    return result;
}

}  // namespace saltus::detail
