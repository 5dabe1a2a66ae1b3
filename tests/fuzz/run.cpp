#include "engine/text/unicode.hpp"
#include "tests/fuzz/target.hpp"

void saltus::detail::try_input(const std::string& bytes) {
    const Compiled compiled = compile(parse_document({"fuzz", decode_text(bytes, "fuzz")}, std::nullopt));
    Simulator simulator(compiled.model, make_settings(compiled.options));
    run_briefly(simulator);
}
