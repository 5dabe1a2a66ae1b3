#include "tests/coupled/linear_text.hpp"

#include <cmath>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

void add_product(std::string& sum, double coefficient, const std::string& factor) {
    if (coefficient == 0) return;
    if (!sum.empty()) sum += coefficient < 0 ? " - " : " + ";
    else if (coefficient < 0) sum += '-';
    const double size = std::abs(coefficient);
    sum += factor == "1" ? concat(size) : size == 1 ? factor : concat(size, " * ", factor);
}

std::string linear_text(const Linear& linear, const std::vector<std::string>& variables, double frequency) {
    std::string sum;
    for (int i = 0; i < count(variables); ++i) add_product(sum, linear.of[i], variables[i]);
    add_product(sum, linear.of[constant], "1");
    add_product(sum, linear.of[ramp], "t");
    add_product(sum, linear.of[sine], concat("sin(", frequency, " * t)"));
    add_product(sum, linear.of[cosine], concat("cos(", frequency, " * t)"));
    return sum;
}

}  // namespace saltus::detail::coupled
