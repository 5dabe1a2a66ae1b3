#include "engine/language/builtins.hpp"

#include "engine/expression/operation.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

std::span<const Builtin> builtins() {
    static const std::vector<Builtin> table = [] {
        std::vector<Builtin> all;
        for (const LibraryFunction& function : library_functions())
            if (function.is_offered()) all.push_back({function.name, operand_count(function.op)});
        all.insert(all.end(), {{"sqrt", 1},
                               {"abs", 1},
                               {"sign", 1},
                               {"floor", 1},
                               {"ceil", 1},
                               {"round", 1},
                               {"min", 2},
                               {"max", 2},
                               {"mod", 2},
                               {"clamp", 3},
                               {"deadzone", 3},
                               {"if", 3},
                               {"delay", 2}});
        for (const std::string_view name : {"sum", "prod", "length", "norm", "transpose"})
            all.push_back({name, 1, Builtin::Kind::of_arrays});
        for (const std::string_view name : {"dot", "cross", "solve"})
            all.push_back({name, 2, Builtin::Kind::of_arrays});
        all.insert(all.end(), {{"uniform", 2, Builtin::Kind::draw},
                               {"normal", 2, Builtin::Kind::draw},
                               {"exponential", 1, Builtin::Kind::draw}});
        return all;
    }();
    return table;
}

const Builtin* find_builtin(std::string_view name) {
    const auto found = std::ranges::find(builtins(), name, &Builtin::name);
    return found == builtins().end() ? nullptr : &*found;
}

namespace {

bool compares_so(std::string_view symbol, double a, double b) {
    if (symbol == "&&" || symbol == "||") return symbol == "&&" ? a != 0 && b != 0 : a != 0 || b != 0;
    if (symbol == "!" || symbol == "!=") return symbol == "!" ? a == 0 : a != b;
    return (symbol.back() == '=' && a == b) || (symbol.front() == '<' && a < b) || (symbol.front() == '>' && a > b);
}

}  // namespace

double apply_builtin(std::string_view word, std::span<const double> values) {
    const double a = values.front();
    const double b = values[std::min<std::size_t>(1, values.size() - 1)];
    const double c = values.back();
    switch (word.front()) {
        case '+': return a + b;
        case '-': return a - b;
        case '*': return a * b;
        case '/': return a / b;
        case '^': return std::pow(a, b);
        default: break;
    }
    if (word.find_first_of("<>=!&|") == 0) return compares_so(word, a, b) ? 1 : 0;
    if (word == "neg") return -a;
    if (word == "if") return a != 0 ? b : c;
    if (word == "mod") return a - b * std::floor(a / b);
    if (word == "min" || word == "max") return word == "min" ? std::ranges::min(values) : std::ranges::max(values);
    if (word == "floor" || word == "round") return std::floor(word == "round" ? a + 0.5 : a);
    if (word == "ceil") return std::ceil(a);
    if (word == "abs") return std::abs(a);
    if (word == "sign") return sign_of(a);
    if (word == "sqrt") return std::sqrt(a);
    if (word == "clamp" || word == "deadzone") {
        const double within = std::min(std::max(a, b), c);
        return word == "clamp" ? within : a - within;
    }
    return apply(std::ranges::find(library_functions(), word, &LibraryFunction::name)->op, a, b, 0);
}

}  // namespace saltus::detail
