#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace saltus::detail {

/// One step of an expression in postfix order. `begin` and `end` span its whole text, operands included.
struct Token {
    enum class Kind {
        number,
        name,
        operation,
        call,
        mode_test,
        list,       ///< [a, b]
        index,      ///< What is indexed, then each index.
        member,     ///< Of a part.
        range,      ///< a:b, or with no arguments a lone colon.
        loop_name,  ///< i in a:b
        loop,       ///< The body, then each loop name.
    };

    Kind kind = Kind::number;
    std::string text{};  ///< The name, the operator ("neg" for a unary minus), the function or the mode.
    double number = 0;
    int arguments = 0;
    int begin = 0;
    int end = 0;
    int size = 1;  ///< In tokens, with all its operands.

    /// The last token of an operand. Each call walks back over those that follow it.
    const Token& operand(int k) const {
        const Token* token = this - 1;
        for (int later = arguments - 1; later > k; --later) token -= token->size;
        return *token;
    }
    std::vector<const Token*> operands() const;
};

/// A fault at a byte of an expression's text.
class ExpressionError : public std::runtime_error {
public:
    static constexpr int whole = -1;  ///< As an offset: the place is that of the key or the value itself.

    ExpressionError(int at, const std::string& message) : std::runtime_error(message), offset(at) {}
    int offset;
};

/// Names come out in Unicode's composed form. Throws ExpressionError.
std::vector<Token> parse_expression(std::string_view text);

/// The same, but an index may be a loop name, as in "x[i in 1:n]".
std::vector<Token> parse_key(std::string_view text);
/// Loop names alone, as in "i in 1:n, j in 1:m".
std::vector<Token> parse_loop_names(std::string_view text);

/// Whether an expression could refer to this name.
bool is_identifier(std::string_view name);

}  // namespace saltus::detail
