#include "engine/format/parser.hpp"

#include "engine/format/lexer.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

enum Binding { loosest, disjunction, conjunction, logical_not, comparison, sum, product, sign, exponent };

int binding_of(const Token& token) {
    if (token.kind != Token::Kind::operation || token.text.empty() || token.text == "!") return loosest;
    switch (token.text.front() == '.' ? token.text.back() : token.text.front()) {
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

bool is_balanced(std::string_view text) {
    int open = 0;
    for (const char c : text)
        if ((open += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0)) < 0) return false;
    return open == 0;
}

/// Precedence climbing. A run of one operator is a loop, so only real nesting uses the stack.
class Parser {
public:
    explicit Parser(std::string_view text, bool is_key = false)
        : text_(text), lexer_(text), ahead_(lexer_.next()), is_key_(is_key) {}

    std::vector<Token> parse_loop_names() {
        emit(Token::Kind::list, "", loop_names(), 0);
        if (!sees("")) unexpected("a comma or the end");
        return std::move(output_);
    }

    std::vector<Token> parse() {
        if (sees("")) throw ExpressionError(0, "the expression is empty");
        expression(loosest);
        if (!sees("")) unexpected("an operator or the end");
        return std::move(output_);
    }

private:
    bool sees(std::string_view symbol) const { return ahead_.kind == Token::Kind::operation && ahead_.text == symbol; }

    bool sees_word(std::string_view word) const { return ahead_.kind == Token::Kind::name && ahead_.text == word; }

    Token take() {
        taken_end_ = ahead_.end;
        taken_number_ = ahead_.kind == Token::Kind::number;
        return std::exchange(ahead_, lexer_.next());
    }

    void emit(Token::Kind kind, std::string text, int arguments, int begin) {
        if (output_.size() >= limits::expression_tokens)
            throw ExpressionError(begin, concat("an expression may have at most ", limits::expression_tokens,
                                                " numbers, names and operators"));
        int size = 1;
        for (int k = 0; k < arguments; ++k) size += output_[output_.size() - size].size;
        output_.push_back({kind, std::move(text), 0, arguments, begin, taken_end_, size});
    }

    [[noreturn]] void unexpected(std::string_view wanted) const {
        const std::string_view found = text_.substr(ahead_.begin, std::min(ahead_.end - ahead_.begin, 40));
        const bool after_value = wanted != "a value";
        if (after_value && sees_word("for"))
            throw ExpressionError(ahead_.begin, "'for' stands in brackets, or in sum, prod, min or max");
        if (after_value && sees(":"))
            throw ExpressionError(ahead_.begin,
                                  "a range stands in an index or after 'in'; for an array, write [i for i in 1:n]");
        if (after_value && (ahead_.kind != Token::Kind::operation || sees("(")))
            throw ExpressionError(ahead_.begin, concat("an operator is missing before ", in_quotes(found),
                                                       "; write * to multiply, as in 2 * x"));
        if (after_value && sees(",") && taken_number_)
            throw ExpressionError(ahead_.begin,
                                  "a comma cannot stand here; decimals are written with a point, as in 0.5");
        throw ExpressionError(ahead_.begin, concat("expected ", wanted, ", but ",
                                                   sees("") ? "the expression ends" : "found " + in_quotes(found)));
    }

    void close(int opened, std::string_view bracket = ")") {
        if (sees(""))
            throw ExpressionError(opened, concat("this '", text_[opened], "' is never closed; add a '", bracket, '\''));
        if (!sees(bracket)) unexpected(in_quotes(bracket));
        take();
    }

    void go_deeper() {
        if (++depth_ > limits::nesting)
            throw ExpressionError(ahead_.begin, concat("an expression may be nested at most ", limits::nesting,
                                                       " deep; move parts of it to [define]"));
    }

    void expression(int least) {
        go_deeper();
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
        } else if (sees("[")) {
            emit(Token::Kind::list, "", items("]"), begin);
        } else if (ahead_.kind == Token::Kind::operation) {
            unexpected("a value");
        } else if (Token token = take(); token.kind == Token::Kind::name && sees("(")) {
            call(token);
        } else {
            output_.push_back(std::move(token));
        }
        selectors(begin);
        if (sees("²") || sees("³")) {
            output_.push_back({Token::Kind::number, "", take().text == "²" ? 2.0 : 3.0});
            emit(Token::Kind::operation, "^", 2, begin);
        }
    }

    /// A mode's name is whatever stands between the parentheses, since it need not be an identifier.
    void mode_test(int begin) {
        const int opened = ahead_.begin;
        std::size_t closed = opened;
        // An index may have parentheses of its own.
        while ((closed = text_.find_first_of(")[", closed + 1)) != std::string_view::npos && text_[closed] == '[')
            if (const std::size_t index_end = text_.find("].", closed);
                index_end != std::string_view::npos && is_balanced(text_.substr(closed, index_end - closed)))
                closed = index_end;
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
        emit(Token::Kind::call, function.text, items(")"), function.begin);
    }

    /// Takes an opening bracket, and all up to its closing one. Returns how many items there are.
    int items(std::string_view closing) {
        const int opened = take().begin;
        int found = 0;
        for (; !sees(closing) && (found == 0 || sees(",")); ++found) {
            if (found > 0) take();
            const int begin = ahead_.begin;
            expression(loosest);
            if (found > 0 || !sees_word("for")) continue;
            take();
            emit(Token::Kind::loop, "", 1 + loop_names(), begin);
        }
        close(opened, closing);
        return found;
    }

    int loop_names() {
        const int depth = depth_;
        do {
            if (depth_ > depth) take();
            go_deeper();
            loop_name();
        } while (sees(",") || sees_word("for"));
        return std::exchange(depth_, depth) - depth;
    }

    void loop_name() {
        const Token name = take();
        const auto expect = [&](bool is_there) {
            if (!is_there) throw ExpressionError(name.begin, "a loop is written as: i in 1:n");
            take();
        };
        expect(name.kind == Token::Kind::name && sees_word("in"));
        expression(loosest);
        expect(sees(":"));
        expression(loosest);
        emit(Token::Kind::loop_name, name.text, 2, name.begin);
    }

    void index() {
        const int begin = ahead_.begin;
        if (is_key_ && ahead_.kind == Token::Kind::name && Lexer(lexer_).next().text == "in") return loop_name();
        const bool is_whole = sees(":");
        if (!is_whole) expression(loosest);
        if (!sees(":")) return;
        take();
        if (!is_whole) expression(loosest);
        emit(Token::Kind::range, "", is_whole ? 0 : 2, begin);
    }

    /// The indices and members that follow a value.
    void selectors(int begin) {
        const int depth = depth_;
        while (sees("[") || sees(".")) {
            go_deeper();
            const Token opening = take();
            if (opening.text == ".") {
                if (ahead_.kind != Token::Kind::name)
                    throw ExpressionError(opening.begin, "a name must follow this point");
                emit(Token::Kind::member, take().text, 1, begin);
                continue;
            }
            int indices = 1;
            for (index(); sees(","); ++indices) {
                take();
                index();
            }
            close(opening.begin, "]");
            emit(Token::Kind::index, "", 1 + indices, begin);
        }
        depth_ = depth;
    }

    std::string_view text_;
    Lexer lexer_;
    Token ahead_;
    std::vector<Token> output_;
    int taken_end_ = 0;
    int depth_ = 0;
    bool taken_number_ = false;
    bool is_key_;
};

}  // namespace

std::vector<Token> parse_expression(std::string_view text) { return Parser(text).parse(); }
std::vector<Token> parse_key(std::string_view text) { return Parser(text, true).parse(); }
std::vector<Token> parse_loop_names(std::string_view text) { return Parser(text).parse_loop_names(); }

std::vector<const Token*> Token::operands() const {
    std::vector<const Token*> all(arguments);
    const Token* token = this - 1;
    for (int k = arguments - 1; k >= 0; --k) {
        all[k] = token;
        if (k > 0) token -= token->size;
    }
    return all;
}

}  // namespace saltus::detail
