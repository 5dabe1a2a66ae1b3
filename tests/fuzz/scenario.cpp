#include "engine/text/unicode.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    to_dot(*compile(parse_document({"fuzz", decode_text(bytes, "fuzz")}, std::nullopt), {.native = false}).model);
}
