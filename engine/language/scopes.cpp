// The names of the file and of its parts, and what is given to them from outside.

#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

constexpr std::array<const char*, 8> kinds_in_words{"a parameter",          "a state",      "an input",
                                                    "an algebraic unknown", "a definition", "a measure",
                                                    "a requirement",        "a part"};

bool can_be_given(const Declaration& declaration) {
    return declaration.kind <= Declaration::Kind::input && declaration.items.front().formula != nullptr;
}

int room_for(const Document& document) {
    std::size_t written = 0;
    for (const Source* source : document.sources()) written += source->text.size();
    return static_cast<int>(limits::expansion + std::min(written, limits::scenario_bytes));
}

}  // namespace

Expander::Expander(const Document& document, const Overrides& overrides, FlatModel& flat, Diagnostics& diagnostics)
    : flat_(flat),
      pool_(flat.pool),
      diagnostics_(diagnostics),
      constants_(pool_, [this](int name) { return formula_of_parameter(name); }),
      most_nodes_(room_for(document)) {
    read_settings(overrides);
    open_scope({&document.spec()});
    diagnostics_.throw_if_any();
}

const Formula& Expander::outside_formula(const std::string& text, std::string flag) {
    Formula& formula = flat_.formulas.emplace_back(Formula{text, {Token{.number = 1}}, {}, std::move(flag)});
    try {
        formula.tokens = parse_expression(text);
    } catch (const ExpressionError& error) {
        report(diagnostics_, formula, error);
    }
    return formula;
}

void Expander::read_settings(const Overrides& overrides) {
    for (const auto& varied : overrides.varied) varied_.insert(varied.first);
    for (const auto& [written, text] : overrides.set) {
        const std::string name = entry_name(normal_name(written));
        const std::string flag = concat("the value set for ", written);
        Setting setting{name, {{name, {}}}, &outside_formula(text, flag)};
        if (name.ends_with(']')) setting.key.path = parse_path(diagnostics_, {name, {}, {}, flag});
        settings_[name.substr(0, setting.key.path ? name.rfind('[') : name.size())].push_back(std::move(setting));
    }
}

void Expander::finish() {
    for (const int name : constants_.sizes()) flat_.sizes.insert(pool_.spelling(name));
    for (const int name : constants_.built_in()) flat_.built_in.insert(pool_.spelling(name));
    for (const int name : constants_.zeros()) flat_.behind_zeros.insert(pool_.spelling(name));
    if (settings_.empty() && varied_.empty()) return;
    const std::vector<std::string> names = flat_.settable_names();
    const auto refuse = [&](const std::string& name) {
        diagnostics_.error(
            {}, concat(in_quotes(name), " is not a parameter, a state or a constant input, so it cannot be set",
                       suggest_or_list(name, {names.begin(), names.end()})));
    };
    for (const auto& entry : settings_)
        for (const Setting& setting : entry.second)
            if (!setting.is_used) refuse(setting.name);
    for (const std::string& name : names) varied_.erase(name);
    for (const std::string& name : varied_) {
        const auto entry =
            std::ranges::find_if(names, [&](const std::string& other) { return is_entry_of(other, name); });
        if (entry == names.end()) refuse(name);
        else
            diagnostics_.error({}, concat(in_quotes(name), " is an array; vary its entries, such as ", *entry,
                                          ", or a parameter that they are made of"));
    }
}

PartScope& Expander::open_scope(PartScope opened) {
    using Kind = Declaration::Kind;
    PartScope& scope = scopes_.emplace_back(std::move(opened));
    const Spec& spec = *scope.spec;
    const auto declare_each = [&](Kind kind, const auto& list, auto formula_of, int automaton = none, int mode = none) {
        for (int k = 0; k < count(list); ++k)
            declare(scope, kind, {&list[k].name, formula_of(list[k]), k, automaton, mode});
    };
    const auto of_entry = [](const Entry& entry) { return &entry.formula; };
    const auto if_any = [](const std::optional<Formula>& formula) { return formula ? &*formula : nullptr; };
    const auto for_blocks = [&](auto visit) {
        visit(spec.common, none, none);
        for (int a = 0; a < count(spec.automata); ++a)
            for (int mode = 0; mode < count(spec.automata[a].modes); ++mode)
                visit(spec.automata[a].modes[mode].block, a, mode);
    };
    declare_each(Kind::parameter, spec.parameters, of_entry);
    declare_each(Kind::state, spec.states, of_entry);
    declare_each(Kind::input, spec.inputs, [&](const InputSpec& input) { return if_any(input.value); });
    for_blocks([&](const Block& block, int a, int mode) {
        declare_each(
            Kind::unknown, block.algebraic, [&](const UnknownSpec& unknown) { return if_any(unknown.guess); }, a, mode);
    });
    for_blocks(
        [&](const Block& block, int a, int mode) { declare_each(Kind::definition, block.define, of_entry, a, mode); });
    declare_each(Kind::part, spec.parts, [](const PartSpec&) { return nullptr; });
    declare_each(Kind::measure, spec.measures, [](const MeasureSpec& measure) {
        return measure.kind == Measure::Kind::count ? nullptr : &measure.of;
    });
    declare_each(Kind::requirement, spec.requirements, of_entry);
    declare_constraints(scope);
    if (scope.owner == nullptr)
        for (Declaration* declaration : scope.declarations) take_settings(*declaration);
    return scope;
}

void Expander::declare(PartScope& scope, Declaration::Kind kind, Declaration::Item item) {
    const Key& key = *item.key;
    const std::string& name = key.head();
    const auto refuse = [&](const auto&... cause) { diagnostics_.error(key.place, concat(cause...)); };
    if (name == "t" || name == "pi") return refuse(in_quotes(name), " is built in; choose another name");
    const bool is_plain =
        !key.path || (!key.is_whole() && key.path->tokens.back().operand(0).kind == Token::Kind::name);
    if (!is_plain || !is_identifier(name))
        return refuse(in_quotes(key.text),
                      " cannot be a name: use letters, digits and _, start with a letter, and avoid and, or and not");
    Declaration* declaration = nullptr;
    // No formula reads a requirement, so one may have the name of the measure that it limits.
    if (kind == Declaration::Kind::requirement) {
        for (auto last = scope.declarations.rbegin(); last != scope.declarations.rend() && (*last)->kind == kind;
             ++last)
            if ((*last)->items.front().key->head() == name) declaration = *last;
    } else if (const auto found = scope.names.find(name); found != scope.names.end()) {
        declaration = found->second;
    }
    if (declaration == nullptr) {
        declaration = &declarations_.emplace_back(Declaration{kind, &scope, {scope.prefix + name, key.place}});
        scope.declarations.push_back(declaration);
        if (kind != Declaration::Kind::requirement) scope.names.emplace(name, declaration);
    }
    if (declaration->kind != kind)
        return refuse(in_quotes(name), " is already ", kinds_in_words[static_cast<int>(declaration->kind)],
                      ", on line ", declaration->name.place.line);
    declaration->name.place = std::min(declaration->name.place, key.place);
    declaration->items.push_back(std::move(item));
}

// A setting for all the parts of an array comes before one for a single part.
void Expander::take_settings(Declaration& declaration) {
    if (settings_.empty() || !can_be_given(declaration)) return;
    const std::string& name = declaration.name.text;
    for (const std::string& path : std::set{without_indices(name), name}) {
        const auto found = settings_.find(path);
        if (found == settings_.end()) continue;
        for (Setting& setting : found->second) {
            setting.is_used = true;
            declaration.given.push_back({&setting.key, setting.formula, frame_of(top())});
        }
    }
}

PartScope& Expander::open_part(Declaration& declaration, const Declaration::Item& item, int entry, const Frame& frame) {
    PartScope& owner = *declaration.scope;
    const PartSpec& part = owner.spec->parts[item.index];
    const std::string& path = flat_.paths.emplace_back(name_of(declaration, entry));
    if (scopes_.size() > limits::parts)
        fail_at(part.name, frame, concat("the scenario has too many parts; the limit is ", limits::parts), true);
    if (std::ranges::count(path, '.') >= limits::nesting)
        fail_at(part.name, frame, concat("parts may be nested at most ", limits::nesting, " deep"), true);
    PartScope* enclosing = part.declared_in != nullptr ? &owner : nullptr;
    while (enclosing != nullptr && enclosing->spec != part.declared_in) enclosing = enclosing->enclosing;
    const double line = part.name.place.file == 0 ? part.name.place.line : 0;
    const int origin = pool_.add_origin({Origin::Kind::part, owner.origin, nullptr, path, line});
    PartScope& scope = open_scope({part.spec, path + '.', origin, enclosing, &owner, &part});

    Frame outside = frame;
    outside.bindings = nullptr;
    for (const Binding* binding = frame.bindings; binding != nullptr; binding = binding->outer)
        outside.bindings =
            &kept_bindings_.emplace_back(Binding{binding->name, binding->value, outside.bindings, binding->serial});
    for (const Entry& given : part.given) {
        const auto found = scope.names.find(given.name.head());
        if (found != scope.names.end() && can_be_given(*found->second) &&
            (!given.name.path || !given.name.is_whole())) {
            found->second->given.push_back({&given.name, &given.formula, outside});
            continue;
        }
        std::vector<std::string_view> known;
        for (const Declaration* other : scope.declarations)
            if (can_be_given(*other)) known.push_back(other->items.front().key->head());
        diagnostics_.error(given.name.place,
                           concat(in_quotes(part.component.text), " has no parameter, state or input ",
                                  in_quotes(given.name.text), suggest_or_list(given.name.text, known)));
    }
    for (Declaration* inner : scope.declarations) take_settings(*inner);
    return scope;
}

}  // namespace saltus::detail
