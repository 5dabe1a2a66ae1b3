// The names of the file and of its parts: their shapes, their values, and the order in which those are found.

#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/archive.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

using Progress = Declaration::Progress;

/// A chain of names that need one another can be as long as the file. So past some depth the stack is unwound, and the
/// name that was wanted is taken first.
struct Deferral : std::exception {
    explicit Deferral(std::function<void()> first) : work(std::move(first)) {}
    std::function<void()> work;
    std::vector<Progress*> interrupted;  ///< These stay under way meanwhile, so that a cycle is still seen.
};

constexpr std::array<const char*, 8> kinds_in_words{"a parameter",          "a state",      "an input",
                                                    "an algebraic unknown", "a definition", "a measure",
                                                    "a requirement",        "a part"};

bool can_be_given(const Declaration& declaration) {
    return declaration.kind <= Declaration::Kind::input && declaration.items.front().formula != nullptr;
}

bool is_whole(const Key& key) { return !key.path || key.path->tokens.back().kind != Token::Kind::index; }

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

void Expander::fail_at(const Word& key, const Frame& frame, const std::string& message, bool is_limit) {
    const int origin = enter(flat_.formulas.emplace_back(Formula{key.text, {}, key.place}), frame).origin;
    if (is_limit) throw LimitError(origin, ExpressionError::whole, message);
    throw ScalarError(origin, ExpressionError::whole, message);
}

void Expander::attempt(const std::function<void()>& work) {
    std::vector<Deferral> deferred;
    for (bool is_done = false; !is_done;) {
        try {
            deferred.empty() ? work() : deferred.back().work();
        } catch (Deferral& deferral) {
            deferred.push_back(std::move(deferral));
            continue;
        } catch (const LimitError& error) {
            pool_.report(diagnostics_, error);
            diagnostics_.throw_if_any();
        } catch (const ScalarError& error) {
            pool_.report(diagnostics_, error);
        }
        is_done = deferred.empty();
        if (is_done) break;
        for (Progress* progress : deferred.back().interrupted) *progress = Progress::waiting;
        deferred.pop_back();
    }
}

void Expander::resolve(Declaration& declaration, Progress Declaration::*progress,
                       void (Expander::*work)(Declaration&)) {
    // In levels of expressions. With one more formula on top, the stack stays within some hundred kilobytes.
    constexpr int deepest_start = 100;
    if (declaration.*progress == Progress::faulty) throw ScalarError(0, 0, "");
    if (declaration.*progress != Progress::waiting) return;
    if (depth_ > deepest_start) throw Deferral([=, this, &declaration] { resolve(declaration, progress, work); });
    const Deeper deeper(*this);
    const std::int64_t oldest = oldest_read_;
    declaration.*progress = Progress::under_way;
    try {
        (this->*work)(declaration);
    } catch (Deferral& deferral) {
        deferral.interrupted.push_back(&(declaration.*progress));
        throw;
    } catch (const ScalarError&) {
        declaration.*progress = Progress::faulty;
        throw;
    }
    declaration.*progress = Progress::done;
    oldest_read_ = oldest;
}

void Expander::find_shape(Declaration& declaration) {
    resolve(declaration, &Declaration::shaping, &Expander::work_out_shape);
}

void Expander::fill(Declaration& declaration) {
    find_shape(declaration);
    if (declaration.shaping == Progress::done) resolve(declaration, &Declaration::filling, &Expander::work_out_values);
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
    if (scope.owner == nullptr)
        for (Declaration* declaration : scope.declarations) take_settings(*declaration);
    return scope;
}

void Expander::declare(PartScope& scope, Declaration::Kind kind, Declaration::Item item) {
    const Key& key = *item.key;
    const std::string& name = key.head();
    const auto refuse = [&](const auto&... cause) { diagnostics_.error(key.place, concat(cause...)); };
    if (name == "t" || name == "pi") return refuse(in_quotes(name), " is built in; choose another name");
    const bool is_plain = !key.path || (!is_whole(key) && key.path->tokens.back().operand(0).kind == Token::Kind::name);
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
        if (found != scope.names.end() && can_be_given(*found->second) && (!given.name.path || !is_whole(given.name))) {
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

Shape Expander::shape_of_keys(Declaration& declaration) {
    Shape shape{0, {0, 0}};
    for (const Declaration::Item& item : declaration.items) {
        if (!item.key->path) continue;
        const Token& index = item.key->path->tokens.back();
        const int rank = index.arguments - 1;
        if (rank > 2 || (shape.rank != 0 && shape.rank != rank))
            fail_at(*item.key, frame_of(*declaration.scope),
                    rank > 2 ? "an array has one or two dimensions"
                             : concat(in_quotes(item.key->head()), " has one index in one key, and two in another"));
        shape.rank = rank;
        std::vector<const Token*> names = index.operands();
        std::erase_if(names, [](const Token* token) { return token->kind != Token::Kind::loop_name; });
        for_each_index(names, enter(*item.key->path, frame_of(*declaration.scope)), [&](const Frame& frame) {
            const Selection picked = select(index, frame, nullptr);
            for (int k = 0; k < 2; ++k)
                if (picked.counts[k] > 0)
                    shape.extents[k] = std::max(shape.extents[k], picked.first[k] + picked.counts[k]);
            if (1.0 * shape.extents[0] * shape.extents[1] > limits::variables)
                fail_at(*item.key, frame,
                        concat(in_quotes(declaration.name.text), " has more entries than the limit of ",
                               limits::variables, " variables"),
                        true);
        });
    }
    if (shape.rank == 1) shape.extents[1] = 1;
    return shape;
}

Shape Expander::shape_of_formulas(Declaration& declaration) {
    const bool may_draw = declaration.kind <= Declaration::Kind::input;
    const auto value_of = [&](const Formula& formula, Frame frame) {
        DrawPlaces places{Fingerprint().add(declaration.name.text).value()};
        if (may_draw) frame.draws = &places;
        return expand(formula, frame);
    };
    // An array from outside takes the place of the one in the file. An input keeps its shape, as a connection should.
    for (auto given = declaration.given.rbegin(); given != declaration.given.rend(); ++given) {
        if (!is_whole(*given->key) || declaration.kind == Declaration::Kind::input) continue;
        if (ArrayValue value = value_of(*given->formula, given->frame); value.shape.rank > 0)
            return given->whole.emplace(std::move(value)).shape;
    }
    Shape shape;
    for (Declaration::Item& item : declaration.items) {
        if (item.formula == nullptr || declaration.kind == Declaration::Kind::requirement) continue;
        item.whole = value_of(*item.formula, frame_of(*declaration.scope));
        if (shape.rank == 0) shape = item.whole->shape;
    }
    return shape;
}

void Expander::work_out_shape(Declaration& declaration) {
    const Frame frame = frame_of(*declaration.scope);
    const bool has_indices =
        std::ranges::any_of(declaration.items, [](const auto& item) { return item.key->path != nullptr; });
    const Shape shape = has_indices ? shape_of_keys(declaration) : shape_of_formulas(declaration);
    if (declaration.was_taken_for_number && shape.rank > 0)
        fail_at(declaration.name, frame,
                concat("the size of ", in_quotes(declaration.name.text),
                       " depends on itself in a cycle; give it in the key, as in \"x[1:n]\""));
    if (declaration.kind != Declaration::Kind::part && (variables_ += shape.size()) > limits::variables)
        fail_at(declaration.name, frame,
                concat("the scenario has too many variables; the limit is ", limits::variables), true);
    declaration.shape = shape;
    for (int entry = 0; entry < shape.size(); ++entry) {
        const int name = pool_.add_name(declaration.name.text + shape.subscript(entry));
        if (entry == 0) declaration.first_name = name;
        if (declaration.kind != Declaration::Kind::parameter) continue;
        parameters_.resize(name + 1);
        parameters_[name] = {&declaration, entry};
    }
}

void Expander::for_each_item(
    Declaration& declaration,
    const std::function<void(const Declaration::Item&, const Reference&, const Frame&)>& visit) {
    std::vector<const Declaration::Item*> givers(declaration.shape.size());
    const Frame outer = frame_of(*declaration.scope);
    for (const Declaration::Item& item : declaration.items) {
        for_each_target(*item.key, outer, &declaration, [&](const Reference& target, const Frame& frame) {
            for (const auto& [own, entry] : target.entries) {
                const Declaration::Item* earlier = std::exchange(givers[entry], &item);
                if (earlier != nullptr && earlier->automaton == item.automaton && earlier->mode == item.mode)
                    fail_at(*item.key, frame,
                            concat(in_quotes(name_of(declaration, entry)), " is given twice, here and on line ",
                                   earlier->key->place.line));
            }
            visit(item, target, frame);
        });
    }
    if (const auto gap = std::ranges::find(givers, nullptr); gap != givers.end())
        fail_at(declaration.name, outer,
                concat(in_quotes(declaration.name.text), " is ", declaration.shape.in_words(), ", but no key gives ",
                       in_quotes(name_of(declaration, static_cast<int>(gap - givers.begin())))));
}

void Expander::work_out_values(Declaration& declaration) {
    using Item = Declaration::Item;
    if (declaration.kind == Declaration::Kind::part) {
        declaration.parts.resize(declaration.shape.size());
        return for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
            for (const auto& [own, entry] : target.entries)
                if (declaration.parts[entry] == nullptr)
                    declaration.parts[entry] = &open_part(declaration, item, entry, frame);
        });
    }
    std::vector<Scalar> values(declaration.shape.size(), none);
    const auto take = [&](const Reference& target, const std::vector<Scalar>& found) {
        for (int k = 0; k < count(found); ++k) values[target.entries[k].second] = found[k];
    };
    // What is given whole hides all before it, which may no longer fit.
    const auto last_whole = std::find_if(declaration.given.rbegin(), declaration.given.rend(),
                                         [](const Declaration::Given& given) { return is_whole(*given.key); });
    const bool is_replaced = last_whole != declaration.given.rend();
    for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
        if (!is_replaced && item.formula != nullptr)
            take(target, values_for(target, *item.formula, frame, "", item.whole));
    });
    for (auto given = is_replaced ? last_whole.base() - 1 : declaration.given.begin(); given != declaration.given.end();
         ++given) {
        const bool is_connection = declaration.kind == Declaration::Kind::input && given->formula->flag.empty();
        for_each_target(*given->key, given->frame, &declaration, [&](const Reference& target, const Frame& frame) {
            take(target, values_for(target, *given->formula, frame, is_connection ? std::nullopt : std::optional(""),
                                    given->whole));
        });
    }
    declaration.values = std::move(values);
}

Scalar Expander::formula_of_parameter(int name) {
    if (name >= count(parameters_) || parameters_[name].first == nullptr) return none;
    const auto [declaration, entry] = parameters_[name];
    if (!varied_.empty() && varied_.contains(pool_.spelling(name))) return none;
    fill(*declaration);
    return declaration->filling == Progress::done ? declaration->values[entry] : none;
}

}  // namespace saltus::detail
