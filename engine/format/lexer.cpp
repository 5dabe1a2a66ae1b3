#include "engine/format/lexer.hpp"

#include <charconv>

#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

struct Spelling {
    std::string_view written;
    std::string_view meant;
};

// Longer spellings come first.
constexpr std::array<Spelling, 41> operator_spellings{{
    {".*", ".*"}, {"./", "./"}, {".^", ".^"}, {"[", "["},   {"]", "]"},   {":", ":"},   {"**", "^"},
    {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"~=", "!="}, {"&&", "&&"}, {"||", "||"},
    {"+", "+"},   {"-", "-"},   {"*", "*"},   {"/", "/"},   {"^", "^"},   {"<", "<"},   {">", ">"},
    {"!", "!"},   {"(", "("},   {")", ")"},   {",", ","},   {".", "."},   {"−", "-"},   {"–", "-"},
    {"×", "*"},   {"·", "*"},   {"⋅", "*"},   {"∙", "*"},   {"∗", "*"},   {"÷", "/"},   {"≤", "<="},
    {"≥", ">="},  {"⩽", "<="},  {"⩾", ">="},  {"≠", "!="},  {"²", "²"},   {"³", "³"},
}};

}  // namespace

Token Lexer::next() {
    while (at_ < text_.size() && is_blank(letter_at(text_, at_).code)) at_ += letter_at(text_, at_).bytes;
    const std::size_t begin = at_;
    Token token{Token::Kind::operation};
    if (at_ < text_.size()) {
        if (is_digit(text_[at_]) || (text_[at_] == '.' && at_ + 1 < text_.size() && is_digit(text_[at_ + 1])))
            token = number();
        else token = starts_name(letter_at(text_, at_).code) ? name() : symbol();
    }
    token.begin = static_cast<int>(begin);
    token.end = static_cast<int>(at_);
    return token;
}

Token Lexer::number() {
    const std::size_t begin = at_;
    std::string digits;
    // In 2.*x the point belongs to the operator, but 2.**x is a power.
    const auto is_decimal_point = [](std::string_view rest) {
        return rest.starts_with(".**") || (rest.starts_with('.') && rest.find_first_of("*/^") != 1);
    };
    while (at_ < text_.size() && (is_digit(text_[at_]) || is_decimal_point(text_.substr(at_, 3))))
        digits += text_[at_++];
    for (const Spelling& exponent : {Spelling{"-", "e-"}, Spelling{"−", "e-"}, Spelling{"+", "e"}, Spelling{"", "e"}}) {
        const std::size_t first = at_ + 1 + exponent.written.size();
        if (first >= text_.size() || (text_[at_] != 'e' && text_[at_] != 'E') ||
            !text_.substr(at_ + 1).starts_with(exponent.written) || !is_digit(text_[first]))
            continue;
        digits += exponent.meant;
        for (at_ = first; at_ < text_.size() && is_digit(text_[at_]);) digits += text_[at_++];
        break;
    }
    Token token;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), token.number);
    if (error != std::errc() || end != digits.data() + digits.size())
        throw ExpressionError(
            static_cast<int>(begin),
            concat(in_quotes(digits.substr(0, 40)),
                   error == std::errc::result_out_of_range ? " is out of the range of a double" : " is not a number"));
    return token;
}

Token Lexer::name() {
    const std::size_t begin = at_;
    while (at_ < text_.size() && continues_name(letter_at(text_, at_).code)) at_ += letter_at(text_, at_).bytes;
    std::string word = normal_name(text_.substr(begin, at_ - begin));
    for (const Spelling& keyword : {Spelling{"and", "&&"}, Spelling{"or", "||"}, Spelling{"not", "!"}})
        if (word == keyword.written) return {Token::Kind::operation, std::string(keyword.meant)};
    return {Token::Kind::name, std::move(word)};
}

Token Lexer::symbol() {
    const std::string_view rest = text_.substr(at_);
    const int offset = static_cast<int>(at_);
    for (const Spelling& spelling : operator_spellings) {
        if (!rest.starts_with(spelling.written)) continue;
        at_ += spelling.written.size();
        return {Token::Kind::operation, std::string(spelling.meant)};
    }
    if (rest.starts_with("=>") || rest.starts_with("=<"))
        throw ExpressionError(offset, concat("write ", rest[1], "= for this comparison"));
    switch (rest.front()) {
        case '=':
            throw ExpressionError(offset, "'=' does not compare; write == for equality, or <= or >= for a threshold");
        case '&': throw ExpressionError(offset, "write 'and' or && to join two conditions");
        case '|': throw ExpressionError(offset, "write 'or' or || to join two conditions, and abs(x) for |x|");
        case '%': throw ExpressionError(offset, "write mod(a, b) for a remainder");
        case '?': throw ExpressionError(offset, "write if(condition, a, b) for a choice");
        case ';': throw ExpressionError(offset, "write a matrix row by row, as in [[1, 2], [3, 4]]");
        case '\'':
            throw ExpressionError(offset, "write transpose(A) for a transpose, and dot(a, b) for a scalar product");
        case '{': throw ExpressionError(offset, "only round parentheses group an expression");
        default:
            throw ExpressionError(offset, concat("the character ", in_quotes(rest.substr(0, letter_at(rest, 0).bytes)),
                                                 " has no meaning in an expression"));
    }
}

bool is_identifier(std::string_view name) {
    if (name.empty() || !starts_name(letter_at(name, 0).code)) return false;
    const Token token = Lexer(name).next();
    return token.kind == Token::Kind::name && token.end == static_cast<int>(name.size());
}

}  // namespace saltus::detail
