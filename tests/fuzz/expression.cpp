#include "engine/format/parser.hpp"
#include "engine/text/unicode.hpp"
#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    try {
        parse_expression(bytes);
    } catch (const ExpressionError&) {
        return;
    }
    const std::string text = concat(
        "states = { x = 1, v = 0, w = [1, 2, 3], A = [[1, 2], [3, 4]] }\nrun = { stop = 1 }\nmodes.a = {}\n"
        "functions.'f(a, b)' = 'a .* b'\ntables.g = { x = [0, 1, 3], values = [1, 0, 2], between = 'cubic' }\n"
        "components.c.states.y = [0, 1]\nparts.'p[1:2]'.component = 'c'\n[flow]\nx = 'v'\nv = '''",
        bytes, "'''");
    const Compiled compiled = compile(parse_document({"fuzz", decode_text(text, "fuzz")}, std::nullopt));
    compiled.code->jacobian();
    compiled.code->bound();
}
