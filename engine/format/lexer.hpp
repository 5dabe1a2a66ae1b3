#pragma once

#include "engine/format/parser.hpp"

namespace saltus::detail {

/// Cuts an expression into numbers, names and operators. Signs pasted from typeset text come out as their ASCII
/// forms, and the word operators as && || and !. The end is an operator with no text.
class Lexer {
public:
    explicit Lexer(std::string_view text) : text_(text) {}
    Token next();
    void skip_to(std::size_t offset) { at_ = offset; }

private:
    Token number();
    Token name();
    Token symbol();

    std::string_view text_;
    std::size_t at_ = 0;
};

}  // namespace saltus::detail
