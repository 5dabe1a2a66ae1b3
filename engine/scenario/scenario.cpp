#include "saltus/scenario.hpp"

#include "engine/scenario/compile.hpp"
#include "hybrid/automaton/access.hpp"
#include "hybrid/support/message.hpp"

namespace saltus {

namespace {

detail::Compiled compile_with(std::shared_ptr<const detail::Document> document, const LoadOptions& options) {
    detail::Overrides overrides{.native = options.jit};
    for (const auto& [name, value] : options.set) overrides.set.emplace_back(name, detail::concat(value));
    if (options.seed) overrides.run.emplace_back("seed", detail::concat(*options.seed));
    return detail::compile(std::move(document), overrides);
}

}  // namespace

Scenario Scenario::load(const std::string& path, const LoadOptions& options) {
    const detail::Compiled compiled = compile_with(detail::load_document(path), options);
    return {detail::Access::wrap(compiled.model), compiled.options, compiled.warnings};
}

Scenario Scenario::parse(const std::string& text, const LoadOptions& options) {
    const detail::Compiled compiled = compile_with(detail::document_from_text(text, "."), options);
    return {detail::Access::wrap(compiled.model), compiled.options, compiled.warnings};
}

}  // namespace saltus
