// Paths and indices: which entries a piece of a formula, or a key, stands for.

#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/archive.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

std::string suggest_name(const PartScope& scope, std::string_view name) {
    std::vector<std::pair<Place, std::string_view>> known;
    for (const auto& [word, declaration] : scope.names) known.emplace_back(declaration->name.place, word);
    std::sort(known.begin(), known.end());
    std::vector<std::string_view> names;
    names.reserve(known.size());
    for (const auto& entry : known) names.push_back(entry.second);
    return suggest_or_list(name, names);
}

/// The shape of several values that have the shape `inner`, and are laid out as `outer`.
Shape nested(const Site& site, const Shape& outer, const Shape& inner) {
    if (outer.rank + inner.rank > 2) site.fail("an array has one or two dimensions, and this would have more");
    if (outer.rank == 0 || inner.rank == 0) return outer.rank == 0 ? inner : outer;
    return site.checked({2, {outer.extents[0], inner.extents[0]}});
}

}  // namespace

double Expander::constant(Scalar value, std::string_view what) {
    if (const std::optional<double> known = constants_.value(value)) {
        constants_.mark_built_in(value);
        return *known;
    }
    const Scalar obstacle = constants_.obstacle();
    const bool is_name = pool_[obstacle].kind == ScalarNode::Kind::name;
    throw ScalarError(
        pool_[value].origin, pool_[value].begin,
        is_name && varied_.contains(pool_.word(obstacle))
            ? concat(in_quotes(pool_.word(obstacle)), " cannot be varied, since ", what, " depends on it")
            : concat(what, " must be made of numbers, parameters and loop names, with no draw and no cycle",
                     is_name ? concat(", but it needs ", in_quotes(pool_.word(obstacle))) : ""));
}

int Expander::whole_number(const Token& token, const Frame& frame) {
    // What a sum such as 0.1 * 30 may be off by.
    constexpr double rounding = 1e-9;
    constexpr double largest = 1e9;
    const Site site = site_of(token, frame);
    const ArrayValue value = evaluate(token, frame);
    if (value.shape.size() != 1)
        site.fail(
            concat("an index or a size is one number, but ", in_quotes(site.text), " is ", value.shape.in_words()));
    // The fault belongs here, also if the value was made elsewhere, as an argument is.
    const Scalar here = pool_[value.entries[0]].is_known ? value.entries[0]
                                                         : site.add({.kind = ScalarNode::Kind::settled}, value.entries);
    const double number = constant(here, "an index or a size");
    constants_.mark_sizes(here);
    if (std::abs(number) > largest)
        throw LimitError(frame.origin, token.begin,
                         concat("an index or a size is ", number, ", far past the limit of ", limits::array_entries));
    if (!(std::abs(number - std::round(number)) <= rounding))
        site.fail(concat("an index or a size must be a whole number, but ", in_quotes(site.text), " is ", number));
    return static_cast<int>(std::round(number));
}

// The first value, and how many there are.
std::array<int, 2> Expander::range_of(const Token& token, const Frame& frame) {
    const int first = whole_number(token.operand(0), frame);
    const int size = std::max(0, whole_number(token.operand(1), frame) - first + 1);
    return {first, site_of(token, frame).checked(vector_of(size)).size()};
}

// With no `array`, it is a key that declares one.
Expander::Selection Expander::select(const Token& index, const Frame& frame, const Shape* array) {
    const std::string_view base = site_of(index.operand(0), frame).text;
    if (array != nullptr && index.arguments - 1 != array->rank)
        site_of(index, frame)
            .fail(concat(in_quotes(base), " is ", array->in_words(), ", so it takes ",
                         std::array{"no index", "one index", "two indices, as in A[i, j] or A[i, :]"}[array->rank]));
    Selection selection;
    for (int k = 0; k + 1 < index.arguments; ++k) {
        const Token& token = index.operand(k + 1);
        std::array range{1, 1};
        if (token.kind == Token::Kind::loop_name)
            range[0] = static_cast<int>(pool_[find_binding(token, frame)->value.entries[0]].number);
        else if (token.kind != Token::Kind::range) range[0] = whole_number(token, frame);
        else if (token.arguments > 0) range = range_of(token, frame);
        else if (array != nullptr) range[1] = array->extents[k];
        else site_of(token, frame).fail("a declaration must give its range, as in 1:n");
        const int last = range[0] + range[1] - 1;
        if (range[1] > 0 && (range[0] < 1 || (array != nullptr && last > array->extents[k])))
            site_of(token, frame)
                .fail(concat("the index ", range[0] < 1 ? range[0] : last, " is outside ", in_quotes(base),
                             array != nullptr ? ", which is " + array->in_words() : "",
                             range[0] < 1 ? "; indices count from 1" : ""));
        selection.first[k] = range[0] - 1;
        selection.counts[k] = range[1];
        if (token.kind == Token::Kind::range) selection.shape.extents[selection.shape.rank++] = range[1];
    }
    return selection;
}

const Binding* Expander::find_binding(const Token& name, const Frame& frame) {
    const Binding* binding = frame.bindings;
    while (binding != nullptr && binding->name != name.text) binding = binding->outer;
    if (binding != nullptr) oldest_read_ = std::min(oldest_read_, binding->serial);
    return binding;
}

Declaration& Expander::find_declaration(const Token& name, const PartScope& scope, const Frame& frame, bool is_owner) {
    const std::string& word = name.text;
    const auto constraint = scope.constraints.find(word);
    if (is_owner && constraint != scope.constraints.end()) return *constraint->second;
    if (const auto found = scope.names.find(word); found != scope.names.end()) return *found->second;
    const Site site = site_of(name, frame);
    if (constraint != scope.constraints.end())
        site.fail(concat(in_quotes(word), " is a contact or a joint, and has no value; write ", word, ".force"));
    if (name.kind == Token::Kind::member)
        site.fail(concat(scope.part != nullptr ? "the part " : "", in_quotes(site_of(name.operand(0), frame).text),
                         " has no name ", in_quotes(word), suggest_name(scope, word)));
    std::string hint = word == "e" ? "; for Euler's number write exp(1)" : (word == "time" ? "; time is t" : "");
    if (scope.owner != nullptr && scope.owner->names.contains(word))
        hint = "; a component sees only its own names, so give it a parameter or an input for this";
    if (find_callee(word, *frame.scope).scope != nullptr)
        hint = concat("; a function or a table is called, as in ", word, "(x)");
    site.fail(concat("unknown name ", in_quotes(word), hint.empty() ? suggest_name(scope, word) : hint));
}

// The entries of the result mean nothing.
Reference Expander::declarations_at(const Token& token, const Frame& frame, bool is_owner) {
    if (token.kind == Token::Kind::name) return {{}, {{&find_declaration(token, *frame.scope, frame, is_owner), 0}}};
    const Token& owner = token.operand(0);
    const Token& head = owner.kind == Token::Kind::index ? owner.operand(0) : owner;
    const Site site = site_of(owner, frame);
    const auto refuse = [&] { site.fail(concat(in_quotes(site.text), " is not a part, so no name can follow it")); };
    if (head.kind != Token::Kind::member && (head.kind != Token::Kind::name || find_binding(head, frame) != nullptr))
        refuse();
    const Deeper deeper(*this);
    Reference parts = refer(owner, frame, nullptr, /*is_owner=*/true);
    for (auto& [declaration, entry] : parts.entries) {
        if (declaration->kind < Declaration::Kind::part) refuse();
        fill(*declaration);
        if (declaration->filling != Declaration::Progress::done)
            site.fail(declaration->kind == Declaration::Kind::part
                          ? "the number of these parts depends on one of them"
                          : concat("the slip of ", in_quotes(declaration->name.text), " may not read a force"));
        if (declaration->parts[entry] == nullptr)
            site.fail(concat("there is no contact or joint ", in_quotes(name_of(*declaration, entry))));
        declaration = &find_declaration(token, *declaration->parts[entry], frame, is_owner);
    }
    return parts;
}

Reference Expander::refer(const Token& token, const Frame& frame, Declaration* declared, bool is_owner) {
    const bool has_indices = token.kind == Token::Kind::index;
    const Token& base = has_indices ? token.operand(0) : token;
    const Site site = site_of(token, frame);
    if (declared == nullptr && base.kind == Token::Kind::index)
        site.fail("two indices stand in one pair of brackets, as in A[i, j]");
    const Reference owners =
        declared != nullptr ? Reference{{}, {{declared, 0}}} : declarations_at(base, frame, is_owner);
    Reference result{owners.shape};
    for (const auto& owner : owners.entries) {
        Declaration& declaration = *owner.first;
        find_shape(declaration);
        if (declaration.shaping != Declaration::Progress::done)
            site.fail(concat("the size of ", in_quotes(declaration.name.text), " depends on itself in a cycle"));
        const Shape& array = declaration.shape;
        const Selection picked = has_indices ? select(token, frame, &array) : Selection{array, {}, array.extents};
        const Shape shape = nested(site, owners.shape, picked.shape);
        if (&owner != owners.entries.data() && shape != result.shape)
            site.fail(concat(in_quotes(site.text), " has different sizes in different parts"));
        result.shape = shape;
        for (int entry = 0; entry < picked.shape.size(); ++entry)
            result.entries.emplace_back(&declaration, picked.offset(entry, array));
    }
    return result;
}

// A formula on which a declaration's shape depends may still name its entries, since cycles are judged entry by entry.
ArrayValue Expander::read_ahead(Declaration& declaration, const Token& token, const Frame& frame) {
    const bool has_indices = token.kind == Token::Kind::index;
    const Site site = site_of(token, frame);
    if (token.arguments > 3) site.fail("an array has one or two dimensions");
    const Selection picked = has_indices ? select(token, frame, nullptr) : Selection{};
    const Shape reach = site.checked({has_indices ? token.arguments - 1 : 0,
                                      {picked.first[0] + picked.counts[0], picked.first[1] + picked.counts[1]}});
    declaration.was_taken_for_number |= !has_indices;
    ArrayValue value{picked.shape};
    for (int entry = 0; entry < picked.shape.size(); ++entry)
        value.entries.push_back(
            site.add({.kind = ScalarNode::Kind::name,
                      .marks = ScalarNode::has_names | ScalarNode::is_dynamic,
                      .index = pool_.add_name(declaration.name.text + reach.subscript(picked.offset(entry, reach)))}));
    return value;
}

// Or a parameter that is made from one.
bool Expander::is_size(int name) {
    if (constants_.sizes().empty() || constants_.sizes().contains(name)) return !constants_.sizes().empty();
    const Scalar formula = formula_of_parameter(name);
    return formula != none && pool_[formula].has(ScalarNode::is_shaped);
}

ArrayValue Expander::read(const Token& token, const Frame& frame) {
    const Token& base = token.kind == Token::Kind::index ? token.operand(0) : token;
    const Reference owners = declarations_at(base, frame);
    Declaration* declared = owners.shape.rank == 0 ? owners.entries.front().first : nullptr;
    if (declared != nullptr && declared->shaping == Declaration::Progress::under_way)
        return read_ahead(*declared, token, frame);
    const Reference reference = refer(token, frame, declared);
    const Site site = site_of(token, frame);
    ArrayValue value{reference.shape};
    for (const auto& [declaration, entry] : reference.entries) {
        if (declaration->kind == Declaration::Kind::part)
            site.fail(
                concat(in_quotes(site.text), " is a part, and has no value; name one of its variables after a point"));
        const int name = declaration->first_name + entry;
        int marks = ScalarNode::has_names;
        if (declaration->kind != Declaration::Kind::parameter) marks |= ScalarNode::is_dynamic;
        else if (is_size(name)) marks |= ScalarNode::is_shaped;
        value.entries.push_back(
            site.add({.kind = ScalarNode::Kind::name, .marks = static_cast<std::uint8_t>(marks), .index = name}));
    }
    return value;
}

ArrayValue Expander::indexed(const Token& token, const Frame& frame) {
    const Token& base = token.operand(0);
    const Binding* bound = base.kind == Token::Kind::name ? find_binding(base, frame) : nullptr;
    if (bound == nullptr && (base.kind == Token::Kind::name || base.kind == Token::Kind::member))
        return read(token, frame);
    const ArrayValue made = bound != nullptr ? ArrayValue{} : evaluate(base, frame);
    const ArrayValue& array = bound != nullptr ? bound->value : made;
    const Selection picked = select(token, frame, &array.shape);
    ArrayValue value{picked.shape};
    for (int entry = 0; entry < picked.shape.size(); ++entry)
        value.entries.push_back(array.entries[picked.offset(entry, array.shape)]);
    return value;
}

void Expander::for_each_target(const Key& key, const Frame& frame, Declaration* declared, const Assign& visit) {
    if (!key.path) {
        const auto found = declared != nullptr ? frame.scope->names.end() : frame.scope->names.find(key.text);
        if (found != frame.scope->names.end()) declared = found->second;
        if (declared == nullptr)
            fail_at(key, frame, concat("unknown name ", in_quotes(key.text), suggest_name(*frame.scope, key.text)));
        find_shape(*declared);
        Reference whole{declared->shape};
        for (int entry = 0; entry < whole.shape.size(); ++entry) whole.entries.emplace_back(declared, entry);
        return visit(whole, frame);
    }
    std::vector<const Token*> names;
    for (const Token* step = &key.path->tokens.back(); step->arguments > 0; step = &step->operand(0))
        for (int k = step->arguments - 1; k > 0; --k)
            if (step->operand(k).kind == Token::Kind::loop_name) names.insert(names.begin(), &step->operand(k));
    for_each_index(names, enter(*key.path, frame),
                   [&](const Frame& inner) { visit(refer(key.path->tokens.back(), inner, declared), inner); });
}

std::vector<Scalar> Expander::values_for(const Reference& target, const Formula& formula, Frame frame,
                                         std::optional<std::string_view> drawer,
                                         const std::optional<ArrayValue>& known) {
    if (target.entries.empty()) return {};
    const auto [declaration, first] = target.entries.front();
    DrawPlaces places;
    if (drawer) places.of_entry = Fingerprint().add(*drawer).add(name_of(*declaration, first)).value();
    frame.draws = drawer ? &places : nullptr;
    ArrayValue value = known ? *known : expand(formula, frame);
    if (value.shape == target.shape) return std::move(value.entries);
    const Site site = site_of({.begin = 0, .end = 0}, enter(formula, frame));
    if (target.shape.rank == 0 && declaration->kind == Declaration::Kind::requirement)
        return {reduce_entries(site, "all", value.entries)};
    if (value.shape.rank > 0 && (value.shape.size() != 1 || target.shape.size() != 1)) {
        const bool is_all = target.shape == declaration->shape;
        site.fail(concat("the sizes do not match: ", is_all || target.shape.rank == 0 ? "" : "this piece of ",
                         in_quotes(target.shape.rank == 0 ? name_of(*declaration, first) : declaration->name.text),
                         " is ", target.shape.in_words(), ", but its value is ", value.shape.in_words()));
    }
    while (value.entries.size() < target.entries.size())
        value.entries.push_back(site.for_another_entry(value.entries.front()));
    return std::move(value.entries);
}

std::string Expander::path_in(std::string_view text, const Frame& frame) {
    std::string path = frame.scope->prefix;
    // Without parts and loops, brackets are letters of a name like any other.
    const bool has_indices = !frame.scope->spec->parts.empty() || frame.bindings != nullptr;
    for (std::size_t open = 0; has_indices && (open = text.find('[')) != std::string_view::npos;) {
        std::size_t end = open;
        for (int depth = 0;
             end < text.size() && (depth += (text[end] == '[' ? 1 : 0) - (text[end] == ']' ? 1 : 0)) > 0;)
            ++end;
        const std::string written(text.substr(open, end + 1 - open));
        const Formula*& indices = indices_in_paths_[{frame.formula, written}];
        try {
            if (indices == nullptr)
                indices =
                    &flat_.formulas.emplace_back(Formula{written, parse_expression(written), frame.formula->place});
        } catch (const ExpressionError&) {
            break;
        }
        std::vector<int> numbers;
        for (const Token* index : indices->tokens.back().operands())
            numbers.push_back(whole_number(*index, enter(*indices, frame)));
        path += concat(text.substr(0, open), '[', joined(numbers, ","), ']');
        text.remove_prefix(open + written.size());
    }
    return path.append(text);
}

}  // namespace saltus::detail
