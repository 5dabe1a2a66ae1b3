#include "engine/language/flat_model.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

void Overrides::add(std::string_view option) {
    const std::size_t equals = option.find('=');
    const std::string_view name = trimmed(option.substr(0, equals));
    if (option == "no-jit") native = false;
    else if (equals == std::string_view::npos)
        throw Error(concat("a value is set as NAME=VALUE, and ", in_quotes(option), " is not of that form"));
    else if (name.starts_with("run.")) run.emplace_back(name.substr(4), option.substr(equals + 1));
    else set.emplace_back(name, option.substr(equals + 1));
}

std::vector<std::string> Overrides::as_options() const {
    std::vector<std::string> options;
    for (const auto& [name, value] : set) options.push_back(concat(name, '=', value));
    for (const auto& [name, value] : run) options.push_back(concat("run.", name, '=', value));
    if (!native) options.emplace_back("no-jit");
    return options;
}

}  // namespace saltus::detail
