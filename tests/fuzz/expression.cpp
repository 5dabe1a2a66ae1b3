#include "engine/expression/parser.hpp"
#include "engine/text/unicode.hpp"
#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    try {
        parse_expression(bytes);
    } catch (const ExpressionError&) {
        return;
    }
    const std::string text =
        concat("states = { x = 1, v = 0 }\nrun = { stop = 1 }\nmodes.a = {}\n[flow]\nx = 'v'\nv = '''", bytes, "'''");
    const Compiled compiled = compile(parse_document({"fuzz", decode_text(text, "fuzz")}, std::nullopt));
    compiled.code->jacobian();
    compiled.code->bound();
}
