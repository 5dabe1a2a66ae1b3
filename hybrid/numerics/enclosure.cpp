#include "hybrid/numerics/enclosure.hpp"

#include "hybrid/numerics/polynomial.hpp"

namespace saltus::detail {

void Enclosure::recentre(double centre, double half_width) { shift_polynomial(c.data(), degree, centre, half_width); }

Enclosure operator+(const Enclosure& a, const Enclosure& b) {
    Enclosure sum;
    sum.degree = std::max(a.degree, b.degree);
    double size = 0;
    for (int k = 0; k <= sum.degree; ++k) {
        sum.c[k] = a.coefficient(k) + b.coefficient(k);
        size += std::abs(sum.c[k]);
    }
    sum.remainder = a.remainder + b.remainder;
    sum.noise = a.noise + b.noise + epsilon * size;
    return sum;
}

Enclosure operator-(const Enclosure& a) {
    Enclosure negated = Enclosure::constant(0, a.remainder, a.noise);
    negated.degree = a.degree;
    for (int k = 0; k <= a.degree; ++k) negated.c[k] = -a.c[k];
    return negated;
}

Enclosure operator-(const Enclosure& a, const Enclosure& b) { return a + -b; }

namespace {

bool is_exact_constant(const Enclosure& a) { return a.degree == 0 && a.remainder == 0 && a.noise == 0 && a.c[0] != 0; }

Enclosure scaled(const Enclosure& a, double factor) {
    Enclosure product;
    product.degree = a.degree;
    double size = 0;
    for (int k = 0; k <= a.degree; ++k) size += std::abs(product.c[k] = factor * a.c[k]);
    product.remainder = std::abs(factor) * a.remainder;
    product.noise = std::abs(factor) * a.noise + epsilon * size;
    return product;
}

}  // namespace

Enclosure operator*(const Enclosure& a, const Enclosure& b) {
    if (is_exact_constant(a)) return scaled(b, a.c[0]);
    if (is_exact_constant(b)) return scaled(a, b.c[0]);
    std::array<double, 2 * Enclosure::max_degree + 1> full{};
    for (int i = 0; i <= a.degree; ++i)
        for (int j = 0; j <= b.degree; ++j) full[i + j] += a.c[i] * b.c[j];

    Enclosure product;
    product.degree = std::min(a.degree + b.degree, Enclosure::max_degree);
    std::copy_n(full.begin(), product.c.size(), product.c.begin());
    const double size_a = a.magnitude();
    const double size_b = b.magnitude();
    // An exact zero times an unbounded factor is still zero.
    const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
    product.remainder = times(size_a, b.remainder) + times(size_b, a.remainder);
    for (int k = product.degree + 1; k <= a.degree + b.degree; ++k) product.remainder += std::abs(full[k]);
    // Noise is measured on the polynomials alone, so that a wide remainder cannot pass for it.
    const double plain_a = std::isfinite(size_a) ? size_a - a.remainder : std::abs(a.c[0]);
    const double plain_b = std::isfinite(size_b) ? size_b - b.remainder : std::abs(b.c[0]);
    product.noise =
        times(plain_a, b.noise) + times(plain_b, a.noise) + times(a.noise, b.noise) + epsilon * plain_a * plain_b;
    return product;
}

Enclosure polynomial_of(const double* coefficients, int degree, const Enclosure& x) {
    Enclosure value = Enclosure::constant(coefficients[degree]);
    for (int k = degree - 1; k >= 0; --k) value = value * x + Enclosure::constant(coefficients[k]);
    return value;
}

}  // namespace saltus::detail
