#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace saltus::detail {

/// One step of an expression in postfix order. `begin` and `end` span its whole text, operands included.
struct Token {
    enum class Kind { number, name, operation, call, mode_test, delay };

    Kind kind = Kind::number;
    std::string text{};  ///< The name, the operator ("neg" for a unary minus), the function, the mode or the state.
    double number = 0;
    int arguments = 0;
    int begin = 0;
    int end = 0;
};

/// A fault at a byte of an expression's text.
class ExpressionError : public std::runtime_error {
public:
    ExpressionError(int at, const std::string& message) : std::runtime_error(message), offset(at) {}
    int offset;
};

/// Names come out in Unicode's composed form. Throws ExpressionError.
std::vector<Token> parse_expression(std::string_view text);

/// Whether an expression could refer to this name.
bool is_identifier(std::string_view name);

}  // namespace saltus::detail
