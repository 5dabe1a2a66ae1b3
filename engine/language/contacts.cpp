// Inertia, contacts and joints written out, and the names of their forces.

#include "engine/language/expander.hpp"

namespace saltus::detail {

void Expander::for_each_turn(const std::optional<Formula>& loop, PartScope& scope,
                             const std::function<void(const Frame&, const std::vector<int>&)>& visit) {
    const Frame outer = frame_of(scope);
    if (!loop) return visit(outer, {});
    for_each_index(loop->tokens.back().operands(), enter(*loop, outer), [&](const Frame& frame) {
        std::vector<int> indices;
        for (const Binding* binding = frame.bindings; binding != nullptr; binding = binding->outer)
            indices.insert(indices.begin(), static_cast<int>(pool_[binding->value.entries.front()].number));
        visit(frame, indices);
    });
}

// They have names of their own, so that a contact may be called what a parameter is.
void Expander::declare_constraints(PartScope& scope) {
    for (int k = 0; k < count(scope.spec->constraints); ++k) {
        const Key& name = scope.spec->constraints[k].name;
        Declaration& declaration = declarations_.emplace_back(Declaration{
            Declaration::Kind::constraint, &scope, {scope.prefix + name.text, name.place}, {{&name, nullptr, k}}});
        const auto [known, is_new] = scope.constraints.try_emplace(name.text, &declaration);
        const auto namesake = scope.names.find(name.text);
        if (!is_new)
            diagnostics_.error(name.place, concat(in_quotes(name.text), " is already a contact or a joint, on line ",
                                                  known->second->name.place.line));
        else if (namesake != scope.names.end() && namesake->second->kind == Declaration::Kind::part)
            diagnostics_.error(name.place, concat(in_quotes(name.text), " is already a part"));
    }
}

Shape Expander::shape_of_constraints(Declaration& declaration) {
    const ConstraintSpec& spec = declaration.scope->spec->constraints[declaration.items.front().index];
    Shape shape{spec.loop_names ? spec.loop_names->tokens.back().arguments : 0};
    for (int k = 0; k < std::min(shape.rank, 2); ++k) shape.extents[k] = 0;
    for_each_turn(spec.loop_names, *declaration.scope, [&](const Frame& frame, const std::vector<int>& indices) {
        if (count(indices) > 2 || std::ranges::any_of(indices, [](int index) { return index < 1; }))
            fail_at(spec.name, frame,
                    concat("the forces of ", in_quotes(spec.name.text),
                           " can be read only if it has one or two indices, and those count from 1"));
        for (int k = 0; k < count(indices); ++k) shape.extents[k] = std::max(shape.extents[k], indices[k]);
        if (1.0 * shape.extents[0] * shape.extents[1] > limits::variables)
            fail_at(spec.name, frame,
                    concat(in_quotes(spec.name.text), " has more entries than the limit of ", limits::variables), true);
    });
    return shape;
}

// To a formula each is a part, whose only names are its forces.
void Expander::open_constraints(Declaration& declaration) {
    const ConstraintSpec& spec = declaration.scope->spec->constraints[declaration.items.front().index];
    declaration.parts.resize(declaration.shape.size());
    for_each_turn(spec.loop_names, *declaration.scope, [&](const Frame& frame, const std::vector<int>& indices) {
        int entry = 0;
        for (int k = 0; k < count(indices); ++k) entry = entry * declaration.shape.extents[k] + indices[k] - 1;
        if (declaration.parts[entry] != nullptr) return;
        const Shape of_friction = spec.slip ? expand(*spec.slip, frame).shape : Shape{};
        PartScope& scope = scopes_.emplace_back(PartScope{declaration.scope->spec, name_of(declaration, entry) + '.'});
        const auto add = [&](std::string_view name, Shape shape) {
            Declaration& force = declarations_.emplace_back(
                Declaration{Declaration::Kind::definition, &scope, {concat(scope.prefix, name), spec.name.place}});
            force.shaping = Declaration::Progress::done;
            name_entries(force, shape);
            scope.names.emplace(name, &force);
        };
        add("force", {});
        if (spec.slip) add("friction", of_friction);
        declaration.parts[entry] = &scope;
    });
}

// The masses go with the items of `of` one by one if they can, and else with all their entries together.
FlatInertia Expander::write_out(const InertiaSpec& spec, const Frame& frame) {
    FlatInertia inertia{spec.place};
    const bool is_for_each = !spec.mass.tokens.empty();
    bool goes_by_item = is_for_each || spec.mass.entries.size() == spec.of.size();
    for (int k = 0; k < count(spec.of); ++k) {
        const ArrayValue of = expand(spec.of[k], frame);
        std::ranges::copy(of.entries, std::back_inserter(inertia.velocities));
        if (!goes_by_item) continue;
        const ArrayValue mass = expand(is_for_each ? spec.mass : spec.mass.entries[k], frame);
        goes_by_item = mass.shape.rank == 0 || mass.shape == of.shape;
        for (int entry = 0; goes_by_item && entry < of.shape.size(); ++entry)
            inertia.masses.push_back(pool_.use(mass.entries[mass.shape.rank == 0 ? 0 : entry]));
    }
    if (goes_by_item) return inertia;
    const ArrayValue mass = expand(spec.mass, frame);
    const int n = count(inertia.velocities);
    inertia.masses = mass.shape.rank == 0 ? std::vector(n, mass.entries.front()) : mass.entries;
    for (const Scalar entry : inertia.masses) pool_.use(entry);
    if (mass.shape.rank > 0 && mass.shape.size() != n && mass.shape != Shape{2, {n, n}})
        fail_at({"", spec.mass.place}, frame,
                concat("the sizes do not match: there ", n == 1 ? "is 1 velocity" : concat("are ", n, " velocities"),
                       ", but the mass is ", mass.shape.in_words()));
    return inertia;
}

FlatConstraint Expander::write_out(const ConstraintSpec& spec, const Frame& frame, const std::vector<int>& indices) {
    FlatConstraint flat{&spec, concat(frame.scope->prefix, spec.name.text)};
    if (spec.loop_names) flat.name += concat('[', joined(indices, ","), ']');
    const auto number = [&](const std::optional<Formula>& formula) {
        return formula ? pool_.use(expand_number(*formula, frame)) : none;
    };
    flat.level = number(spec.normal ? spec.normal : spec.level);
    flat.restitution = number(spec.restitution);
    flat.friction = number(spec.friction);
    flat.static_friction = number(spec.static_friction);
    for (const Word& mode : spec.modes)
        flat.modes.push_back(
            {path_in(mode.text, enter(flat_.formulas.emplace_back(Formula{mode.text, {}, mode.place}), frame)),
             mode.place});
    flat.forces = {flat.name + ".force"};
    if (!spec.slip) return flat;
    const ArrayValue slip = expand(*spec.slip, frame);
    if (slip.shape.rank > 1 || slip.shape.size() < 1 || slip.shape.size() > 2)
        fail_at({"", spec.slip->place}, frame,
                concat("a slip is one number, or two for friction in a plane, but this is ", slip.shape.in_words()));
    for (int k = 0; k < slip.shape.size(); ++k) {
        flat.slips.push_back(pool_.use(slip.entries[k]));
        flat.forces.push_back(concat(flat.name, ".friction", slip.shape.subscript(k)));
    }
    return flat;
}

}  // namespace saltus::detail
