#include "engine/language/arrays.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

using Scalars = std::vector<Scalar>;

[[noreturn]] void fail_on_sizes(const Site& site, const Shape& a, const Shape& b, std::string_view hint = {}) {
    constexpr std::size_t longest_quote = 60;
    site.fail(concat("the sizes do not match",
                     site.text.size() <= longest_quote ? concat(" in ", in_quotes(site.text)) : "", ": ", a.in_words(),
                     " and ", b.in_words(), hint));
}

bool is_zero(const Site& site, Scalar value) {
    if (site.constants.value(value) != 0.0) return false;
    site.constants.mark_zero(value);
    return true;
}

/// A zero of a matrix is no link between two variables. It must cost nothing, and close no cycle of definitions.
Scalar sparse_product(const Site& site, Scalar a, Scalar b) {
    if (is_zero(site, a)) return a;
    return is_zero(site, b) ? b : site.operation("*", a, b);
}

Scalar inner_product(const Site& site, std::span<const Scalar> a, std::span<const Scalar> b) {
    Scalars terms;
    for (std::size_t k = 0; k < a.size(); ++k)
        if (!is_zero(site, a[k]) && !is_zero(site, b[k])) terms.push_back(site.operation("*", a[k], b[k]));
    return reduce_entries(site, "sum", terms);
}

std::span<const Scalar> row_of(const ArrayValue& matrix, std::size_t row) {
    return std::span(matrix.entries).subspan(row * matrix.shape.extents[1], matrix.shape.extents[1]);
}

/// That of a vector is a matrix of one row.
ArrayValue transposed(const ArrayValue& matrix) {
    const auto [rows, columns] = matrix.shape.extents;
    ArrayValue result{{matrix.shape.rank == 0 ? 0 : 2, {columns, rows}}};
    for (int column = 0; column < columns; ++column)
        for (int row = 0; row < rows; ++row) result.entries.push_back(matrix.at(row, column));
    return result;
}

ArrayValue scaled(ArrayValue array, const std::function<Scalar(Scalar)>& scale) {
    for (Scalar& entry : array.entries) entry = scale(entry);
    return array;
}

ArrayValue product(const Site& site, const ArrayValue& a, const ArrayValue& b) {
    if (a.shape.rank == 0) return scaled(b, [&](Scalar x) { return sparse_product(site, a.entries[0], x); });
    if (b.shape.rank == 0) return scaled(a, [&](Scalar x) { return sparse_product(site, x, b.entries[0]); });
    if (a.shape.rank == 1 && b.shape.rank == 1)
        site.fail(concat(in_quotes(site.text),
                         " multiplies two vectors; write dot(a, b) for their scalar product, or .* "
                         "to multiply entry by entry"));
    const bool is_outer = a.shape.rank == 1 && b.shape.extents[0] == 1;
    if (a.shape.rank == 1 && !is_outer)
        site.fail(concat(in_quotes(site.text), " multiplies a vector by a matrix; write transpose(A) * x"));
    if (a.shape.extents[1] != b.shape.extents[0]) fail_on_sizes(site, a.shape, b.shape);
    ArrayValue result{site.checked({b.shape.rank, {a.shape.extents[0], b.shape.extents[1]}})};
    const ArrayValue columns = transposed(b);
    for (int row = 0; row < a.shape.extents[0]; ++row)
        for (int column = 0; column < b.shape.extents[1]; ++column)
            result.entries.push_back(inner_product(site, row_of(a, row), row_of(columns, column)));
    return result;
}

ArrayValue cross_product(const Site& site, const Scalars& a, const Scalars& b) {
    ArrayValue result{vector_of(3)};
    for (int k = 0; k < 3; ++k)
        result.entries.push_back(site.operation("-", sparse_product(site, a[(k + 1) % 3], b[(k + 2) % 3]),
                                                sparse_product(site, a[(k + 2) % 3], b[(k + 1) % 3])));
    return result;
}

// A choice of pivot would be a switch. Orthogonalising the columns of [M b] needs none, and is as stable as
// Householder's method (Bjorck, Numerical Methods for Least Squares Problems, 2.4):
//   r_kj = q_k . q_j / q_k . q_k,   q_j <- q_j - r_kj q_k  for j > k,   and then   x_k = r_kb - sum_{j > k} r_kj x_j.
// Its divisors are zero only if M is singular. Each row is first scaled to length 1, so that units do not matter.
ArrayValue solution(const Site& site, const ArrayValue& matrix, const ArrayValue& right) {
    const int n = matrix.shape.extents[0];
    const int sides = right.shape.extents[1];
    std::vector<Scalars> q(n + sides);
    for (int row = 0; row < n; ++row) {
        const Scalar length = site.call("sqrt", inner_product(site, row_of(matrix, row), row_of(matrix, row)));
        const Scalar weight = site.operation("/", site.number(1), length);
        for (int j = 0; j < count(q); ++j)
            q[j].push_back(sparse_product(site, j < n ? matrix.at(row, j) : right.at(row, j - n), weight));
    }
    const auto less_product = [&](Scalar from, Scalar a, Scalar b) {
        return is_zero(site, a) || is_zero(site, b) ? from : site.operation("-", from, site.operation("*", a, b));
    };
    std::vector<Scalars> r(n);
    for (int k = 0; k < n; ++k) {
        const Scalar square = inner_product(site, q[k], q[k]);
        if (is_zero(site, square)) site.fail("the matrix of solve is singular");
        r[k].resize(q.size());
        for (int j = k + 1; j < count(q); ++j) {
            const Scalar overlap = inner_product(site, q[k], q[j]);
            r[k][j] = j < n && is_zero(site, overlap) ? overlap : site.operation("/", overlap, square);
            for (int row = 0; row < n && k + 1 < n; ++row) q[j][row] = less_product(q[j][row], r[k][j], q[k][row]);
        }
    }
    ArrayValue x = right;
    for (int side = 0; side < sides; ++side) {
        for (int k = n - 1; k >= 0; --k) {
            Scalar value = r[k][n + side];
            for (int j = k + 1; j < n; ++j) value = less_product(value, r[k][j], x.at(j, side));
            x.entries[k * sides + side] = value;
        }
    }
    return x;
}

}  // namespace

ArrayValue stacked(const Site& site, std::span<const ArrayValue> rows) {
    const bool has_number = std::ranges::any_of(rows, [](const ArrayValue& row) { return row.shape.rank == 0; });
    const Shape inner = has_number || rows.empty() ? Shape{} : rows.front().shape;
    if (inner.rank == 2) site.fail("an array has one or two dimensions, and this would have three");
    ArrayValue result{site.checked({inner.rank + 1, {count(rows), inner.extents[0]}})};
    for (const ArrayValue& row : rows) {
        if (row.shape != inner && !(has_number && row.shape.size() == 1))
            fail_on_sizes(site, inner, row.shape, "; the items of an array are all numbers, or all rows of one length");
        result.entries.insert(result.entries.end(), row.entries.begin(), row.entries.end());
    }
    return result;
}

ArrayValue entry_by_entry(const Site& site, std::span<const ArrayValue> operands, const MakeEntry& make,
                          bool tells_entries) {
    ArrayValue result;
    for (const ArrayValue& operand : operands) {
        if (result.shape.rank == 0) result.shape = operand.shape;
        else if (operand.shape.rank > 0 && operand.shape != result.shape)
            fail_on_sizes(site, result.shape, operand.shape);
    }
    Scalars parts(operands.size());
    for (int entry = 0; entry < result.shape.size(); ++entry) {
        for (std::size_t k = 0; k < parts.size(); ++k) {
            const Scalars& entries = operands[k].entries;
            parts[k] = operands[k].shape.rank > 0 || entry == 0 ? entries[entry] : site.for_another_entry(entries[0]);
        }
        Site here = site;
        if (tells_entries && result.shape.rank > 0) here.origin = site.pool.add_entry_origin(site.origin, entry + 1);
        result.entries.push_back(make(here, parts));
    }
    return result;
}

ArrayValue operate(const Site& site, std::string_view symbol, ArrayValue a, ArrayValue b) {
    const bool is_dotted = symbol.front() == '.';
    if (is_dotted) symbol.remove_prefix(1);
    if (a.shape.rank == 0 && b.shape.rank == 0) {
        a.entries[0] = site.operation(symbol, a.entries[0], b.entries[0]);
        return a;
    }
    if (!is_dotted && symbol == "*") return product(site, a, b);
    if (!is_dotted && symbol == "^")
        site.fail(concat(in_quotes(site.text), " has an array in a power; write .^ to raise entry by entry"));
    if (!is_dotted && symbol == "/") {
        if (b.shape.rank > 0)
            site.fail(concat(in_quotes(site.text),
                             " divides by an array; write ./ to divide entry by entry, or solve(M, b)"));
        return scaled(a, [&](Scalar x) { return site.operation("/", x, b.entries[0]); });
    }
    return entry_by_entry(
        site, std::array{std::move(a), std::move(b)},
        [symbol](const Site& here, std::span<const Scalar> x) { return here.operation(symbol, x[0], x[1]); },
        symbol.find_first_of("<>=!") == 0);
}

Scalar reduce_entries(const Site& site, std::string_view function, std::span<const Scalar> entries) {
    // More are joined by halves. Each corner of a long chain of `max` would be nested in all those before it.
    constexpr std::size_t longest_chain = 8;
    const bool picks = function == "min" || function == "max";
    if (entries.empty() && picks) site.fail(concat(function, " of nothing has no value"));
    if (entries.empty() && function == "all")
        return site.add({.kind = ScalarNode::Kind::truth, .is_known = true, .number = 1});
    if (entries.empty()) return site.number(function == "sum" ? 0 : 1);
    const auto join = [&](Scalar a, Scalar b) {
        if (picks) return site.call(function, std::array{a, b});
        return site.operation(function == "all" ? "&&" : (function == "sum" ? "+" : "*"), a, b);
    };
    if (const std::size_t half = entries.size() / 2; entries.size() > longest_chain) {
        const Scalar first = reduce_entries(site, function, entries.first(half));
        return join(first, reduce_entries(site, function, entries.subspan(half)));
    }
    Scalar result = entries.front();
    for (const Scalar entry : entries.subspan(1)) result = join(result, entry);
    return result;
}

ArrayValue reduce(const Site& site, std::string_view function, std::span<const ArrayValue> values) {
    return entry_by_entry(site, values, [function](const Site& here, std::span<const Scalar> entries) {
        return reduce_entries(here, function, entries);
    });
}

ArrayValue array_function(const Site& site, std::string_view function, std::span<const ArrayValue> arguments) {
    const ArrayValue& a = arguments.front();
    const ArrayValue& b = arguments.back();
    if (function == "length") return single(site.number(a.shape.extents[0], ScalarNode::is_shaped));
    if (function == "transpose") return transposed(a);
    if (function == "norm")
        return single(a.shape.size() == 1 ? site.call("abs", a.entries[0])
                                          : site.call("sqrt", inner_product(site, a.entries, a.entries)));
    if (function == "dot") {
        if (a.shape != b.shape) fail_on_sizes(site, a.shape, b.shape);
        return single(inner_product(site, a.entries, b.entries));
    }
    if (function == "cross") {
        if (a.shape != vector_of(3) || b.shape != a.shape)
            fail_on_sizes(site, a.shape, b.shape, "; cross takes two vectors of 3");
        return cross_product(site, a.entries, b.entries);
    }
    if (a.shape.extents[0] != a.shape.extents[1] || b.shape.extents[0] != a.shape.extents[0])
        fail_on_sizes(site, a.shape, b.shape, "; solve takes a square matrix, and as many rows beside it");
    return solution(site, a, b);
}

}  // namespace saltus::detail
