#include "engine/scenario/interpolation.hpp"

#include "engine/expression/real_terms.hpp"
#include "engine/scenario/lowering.hpp"

namespace saltus::detail {

namespace {

using ValueAt = std::function<Term(Term index)>;

/// A table along one of its axes. All that depends on the piece is read by its index, so the size of the expression
/// does not follow that of the table.
class Interpolation {
public:
    Interpolation(const Switches& switches, const TableSpec& spec, const TableAxis& axis, Term x)
        : switches_(switches),
          spec_(spec),
          points_(axis.breakpoints),
          x_(x),
          rank_(switches.rank(x, axis, spec.between == Between::hold)),
          piece_(within(rank_ - 1, count(points_) - 2)) {}

    Term of(const ValueAt& value) const {
        if (spec_.between == Between::hold) return value(within(rank_ - 1, count(points_) - 1));
        const Term is_below = rank_ < 1;
        const Term is_above = rank_ >= count(points_);
        const Term u = x_ - point(piece_);
        const Term m = secant(piece_, value);
        const bool is_straight = spec_.between == Between::linear || count(points_) == 2;
        const Term first = is_straight ? m : slope(piece_, value);
        const Term last = is_straight ? m : slope(piece_ + 1, value);
        // Hermite's cubic, from the values and the slopes at the two ends.
        const Term h = gap(piece_);
        const Term bend =
            is_straight ? u.number(0) : (3 * m - 2 * first - last) / h + u * ((first + last - 2 * m) / (h * h));
        const Term inside = value(piece_) + u * (first + u * bend);
        if (!spec_.extrapolates) return select(is_below, value(piece_), select(is_above, value(piece_ + 1), inside));
        if (is_straight) return inside;
        return select(is_below, value(piece_) + u * first,
                      select(is_above, value(piece_ + 1) + (u - h) * last, inside));
    }

private:
    static Term within(Term index, int last) { return smaller(larger(index, 0), last); }
    Term point(Term k) const { return entry_of(k, points_); }
    Term gap(Term k) const { return point(k + 1) - point(k); }
    Term secant(Term k, const ValueAt& value) const { return (value(k + 1) - value(k)) / gap(k); }

    /// Along the other axis the values move, and then this is a corner.
    Term choose(Term a, Term b, Term low, Term high) const {
        return (a - b).has(moving) ? switches_.choose(a, b, low, high) : select(a < b, low, high);
    }

    // The slopes of PCHIP (Fritsch and Butland, SIAM J. Sci. Stat. Comput. 5, 1984; Moler, Numerical Computing with
    // MATLAB, 3.4), from the secants m over the gaps h on either side of a breakpoint:
    //   inside    (w_0 + w_1) / d = w_0 / m_0 + w_1 / m_1,  w_0 = h_0 + 2 h_1,  w_1 = 2 h_0 + h_1,  or 0 at an extreme;
    //   at an end  d = m + (m - m') h / (h + h'),  kept between 0 and 3 m,  where m' and h' are the next ones in.
    Term slope(Term k, const ValueAt& value) const {
        const Term zero = k.number(0);
        const Term middle = within(k - 1, count(points_) - 3);
        const std::array h{gap(middle), gap(middle + 1)};
        const std::array m{secant(middle, value), secant(middle + 1, value)};
        const std::array w{h[0] + 2 * h[1], 2 * h[0] + h[1]};
        // Both secants may be zero, and about to take one sign.
        constexpr double least_divisor = 1e-150;
        const auto mean = [&](int sign) {
            return (w[0] + w[1]) * m[0] * m[1] / (w[0] * m[1] + w[1] * m[0] + sign * least_divisor);
        };
        const Term inside = choose(zero, m[0], choose(zero, m[1], mean(1), zero),
                                   choose(m[0], zero, choose(m[1], zero, mean(-1), zero), zero));
        const Term is_first = k < 1;
        const Term outer = select(is_first, m[0], m[1]);
        const Term free = outer + (outer - select(is_first, m[1], m[0])) * select(is_first, h[0], h[1]) / (h[0] + h[1]);
        const auto between = [&](Term low, Term high) {
            return choose(free, low, low, choose(high, free, high, free));
        };
        return select(is_first || k >= count(points_) - 1,
                      choose(outer, zero, between(3 * outer, zero), between(zero, 3 * outer)), inside);
    }

    const Switches& switches_;
    const TableSpec& spec_;
    const Vector& points_;
    Term x_;
    Term rank_;
    Term piece_;  // the breakpoint at its lower end
};

Term pick(Term index, std::span<const int> nodes, int first) {
    if (nodes.size() == 1) return index.graph->term(nodes.front());
    const int half = count(nodes) / 2;
    const Term lower = pick(index, nodes.first(half), first);
    return select(index < first + half, lower, pick(index, nodes.subspan(half), first + half));
}

const TableValues& values_of(PartialModel& partial, int table) {
    partial.table_values.resize(partial.flat.tables.size());
    if (partial.table_values[table]) return *partial.table_values[table];
    const FlatTable& flat = partial.flat.tables[table];
    TableValues values;
    for (const Vector& axis : flat.axes) values.axes.push_back(&partial.tables.axis(axis));
    Vector numbers = flat.spec->grid.values;
    for (const Scalar value : flat.values) {
        const Term term = lower_setup(partial, value);
        values.nodes.push_back(term.id);
        if (term.is_constant()) numbers.push_back(term.node().value);
    }
    if (numbers.size() >= values.nodes.size()) values.numbers = &partial.tables.column(std::move(numbers));
    return partial.table_values[table].emplace(std::move(values));
}

}  // namespace

Term interpolate(const Switches& switches, int table, std::span<const Term> arguments) {
    PartialModel& partial = switches.partial;
    const TableValues& values = values_of(partial, table);
    const FlatTable& flat = partial.flat.tables[table];
    std::vector<int> nodes = values.numbers == nullptr ? values.nodes : std::vector<int>{};
    if (values.numbers == nullptr && switches.context.reach != Context::Reach::parameters)
        for (int k = 0; k < count(nodes); ++k)
            nodes[k] = lower_number(partial, flat.values[k], {.reach = Context::Reach::time, .located = false}).id;
    const ValueAt entry = [&](Term index) {
        return values.numbers != nullptr ? entry_of(index, *values.numbers) : pick(index, nodes, 0);
    };
    const Interpolation along_x(switches, *flat.spec, *values.axes[0], arguments[0]);
    if (arguments.size() == 1) return along_x.of(entry);
    const Interpolation along_y(switches, *flat.spec, *values.axes[1], arguments[1]);
    const double columns = count(flat.axes[1]);
    return along_x.of([&](Term row) { return along_y.of([&](Term column) { return entry(columns * row + column); }); });
}

}  // namespace saltus::detail
