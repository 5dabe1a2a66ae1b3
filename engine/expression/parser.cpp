#include "engine/expression/parser.hpp"

#include "engine/expression/lexer.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

enum Binding { loosest, disjunction, conjunction, logical_not, comparison, sum, product, sign, exponent };

int binding_of(const Token& token) {
    if (token.kind != Token::Kind::operation || token.text.empty() || token.text == "!") return loosest;
    switch (token.text.front()) {
        case '|': return disjunction;
        case '&': return conjunction;
        case '<':
        case '>':
        case '=':
        case '!': return comparison;
        case '+':
        case '-': return sum;
        case '*':
        case '/': return product;
        case '^': return exponent;
        default: return loosest;
    }
}

/// Precedence climbing. A run of one operator is a loop, so only real nesting uses the stack.
class Parser {
public:
    explicit Parser(std::string_view text) : text_(text), lexer_(text), ahead_(lexer_.next()) {}

    std::vector<Token> parse() {
        if (sees("")) throw ExpressionError(0, "the expression is empty");
        expression(loosest);
        if (!sees("")) unexpected("an operator or the end");
        return std::move(output_);
    }

private:
    bool sees(std::string_view symbol) const { return ahead_.kind == Token::Kind::operation && ahead_.text == symbol; }

    Token take() {
        taken_end_ = ahead_.end;
        taken_number_ = ahead_.kind == Token::Kind::number;
        return std::exchange(ahead_, lexer_.next());
    }

    void emit(Token::Kind kind, std::string text, int arguments, int begin) {
        if (output_.size() >= limits::expression_tokens)
            throw ExpressionError(begin, concat("an expression may have at most ", limits::expression_tokens,
                                                " numbers, names and operators"));
        output_.push_back({kind, std::move(text), 0, arguments, begin, taken_end_});
    }

    [[noreturn]] void unexpected(std::string_view wanted) const {
        const std::string_view found = text_.substr(ahead_.begin, std::min(ahead_.end - ahead_.begin, 40));
        const bool after_value = wanted != "a value";
        if (after_value && (ahead_.kind != Token::Kind::operation || sees("(")))
            throw ExpressionError(ahead_.begin, concat("an operator is missing before ", in_quotes(found),
                                                       "; write * to multiply, as in 2 * x"));
        if (after_value && sees(",") && taken_number_)
            throw ExpressionError(ahead_.begin,
                                  "a comma cannot stand here; decimals are written with a point, as in 0.5");
        throw ExpressionError(ahead_.begin, concat("expected ", wanted, ", but ",
                                                   sees("") ? "the expression ends" : "found " + in_quotes(found)));
    }

    void close(int opened) {
        if (sees("")) throw ExpressionError(opened, "this '(' is never closed; add a ')'");
        if (!sees(")")) unexpected("')'");
        take();
    }

    void expression(int least) {
        if (++depth_ > limits::nesting)
            throw ExpressionError(ahead_.begin, concat("an expression may be nested at most ", limits::nesting,
                                                       " deep; move parts of it to [define]"));
        const int begin = ahead_.begin;
        operand();
        for (bool compared = false; binding_of(ahead_) > least;) {
            const int binding = binding_of(ahead_);
            if (binding == comparison && compared)
                throw ExpressionError(ahead_.begin, "comparisons do not chain; write a < x and x < b");
            compared = binding == comparison;
            Token symbol = take();
            expression(binding == exponent ? sign : binding);
            emit(Token::Kind::operation, std::move(symbol.text), 2, begin);
        }
        --depth_;
    }

    void operand() {
        const int begin = ahead_.begin;
        if (sees("-") || sees("+") || sees("!")) {
            const std::string symbol = take().text;
            expression(symbol == "!" ? logical_not : sign);
            if (symbol != "+") emit(Token::Kind::operation, symbol == "-" ? "neg" : "!", 1, begin);
            return;
        }
        if (sees("(")) {
            take();
            expression(loosest);
            close(begin);
        } else if (ahead_.kind == Token::Kind::operation) {
            unexpected("a value");
        } else if (Token token = take(); token.kind == Token::Kind::name && sees("(")) {
            call(token);
        } else {
            output_.push_back(std::move(token));
        }
        if (sees("²") || sees("³")) {
            output_.push_back({Token::Kind::number, "", take().text == "²" ? 2.0 : 3.0});
            emit(Token::Kind::operation, "^", 2, begin);
        }
    }

    /// A mode's name is whatever stands between the parentheses, since it need not be an identifier.
    void mode_test(int begin) {
        const int opened = ahead_.begin;
        const std::size_t closed = text_.find(')', opened);
        if (closed == std::string_view::npos) throw ExpressionError(opened, "this '(' is never closed; add a ')'");
        std::string mode(text_.substr(opened + 1, closed - opened - 1));
        mode.erase(0, mode.find_first_not_of(" '\""));
        mode.erase(mode.find_last_not_of(" '\"") + 1);
        lexer_.skip_to(closed);
        take();
        close(opened);
        emit(Token::Kind::mode_test, std::move(mode), 0, begin);
    }

    void call(const Token& function) {
        if (function.text == "in") return mode_test(function.begin);
        const int opened = take().begin;
        std::string state;
        if (function.text == "delay") {
            const Token first = take();
            if (first.kind != Token::Kind::name || !sees(","))
                throw ExpressionError(first.begin, "delay takes the name of a state and a lag, as in delay(x, 0.5)");
            state = first.text;
            take();
        }
        int arguments = 0;
        for (; !sees(")") && (arguments == 0 || sees(",")); ++arguments) {
            if (arguments > 0) take();
            expression(loosest);
        }
        close(opened);
        emit(state.empty() ? Token::Kind::call : Token::Kind::delay, state.empty() ? function.text : state, arguments,
             function.begin);
    }

    std::string_view text_;
    Lexer lexer_;
    Token ahead_;
    std::vector<Token> output_;
    int taken_end_ = 0;
    int depth_ = 0;
    bool taken_number_ = false;
};

}  // namespace

std::vector<Token> parse_expression(std::string_view text) { return Parser(text).parse(); }

}  // namespace saltus::detail
