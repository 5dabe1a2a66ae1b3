#include "engine/format/contact_tables.hpp"

namespace saltus::detail {

namespace {

Formula loop_of(TomlValues& values, const Item& item) {
    return values.parsed({values.text(item), item.place()}, parse_loop_names);
}

InertiaSpec read_inertia(TomlValues& values, const Item& item) {
    InertiaSpec inertia{item.place()};
    const std::size_t errors_before = values.diagnostics.error_count();
    for (const Item& part : values.items({{"an inertia", item.key.place}, item.value}, {"of", "mass", "for"})) {
        if (part.key.text == "for") inertia.loop_names = loop_of(values, part);
        else if (part.key.text == "mass") inertia.mass = values.formula(part);
        else inertia.of = values.formulas(part);
    }
    if ((inertia.of.empty() || inertia.mass.place.line == 0) && values.diagnostics.error_count() == errors_before)
        values.diagnostics.error(inertia.place,
                                 "an inertia needs its velocities and their mass, as in of = [\"v\"] and mass = 2");
    return inertia;
}

void check_keys(TomlValues& values, const ConstraintSpec& spec) {
    const auto refuse = [&](const auto&... cause) {
        values.diagnostics.error(spec.name.place, concat(spec.is_joint ? "the joint " : "the contact ",
                                                         in_quotes(spec.name.text), ' ', cause...));
    };
    if (spec.is_joint && !spec.level) refuse("needs zero = \"expression\"");
    if (spec.is_joint) return;
    if (spec.level.has_value() == spec.normal.has_value())
        refuse("needs either a gap, or else the normal force that presses it");
    else if (spec.slip && !spec.friction) refuse("has a slip, and so needs its friction");
    else if (!spec.slip && (spec.friction || spec.static_friction || spec.normal))
        refuse("needs a slip for its friction to act against");
    else if (spec.normal && spec.restitution) refuse("is always closed, and so can have no restitution");
}

ConstraintSpec read_constraint(TomlValues& values, const Item& item, bool is_joint, int rank) {
    ConstraintSpec spec{{{concat(is_joint ? "joint " : "contact ", rank), item.place()}}, is_joint};
    const std::size_t errors_before = values.diagnostics.error_count();
    std::vector<std::string_view> known{"name", "for", "in"};
    if (is_joint) known.emplace_back("zero");
    else known.insert(known.end(), {"gap", "normal", "restitution", "slip", "friction", "static_friction"});
    for (const Item& part : values.items({{is_joint ? "a joint" : "a contact", item.key.place}, item.value}, known)) {
        const std::string& key = part.key.text;
        if (key == "name") spec.name = {values.word(part)};
        if (key == "for") spec.loop_names = loop_of(values, part);
        if (key == "in") spec.modes = values.words(part);
        if (key == "gap" || key == "zero") spec.level = values.formula(part);
        if (key == "normal") spec.normal = values.formula(part);
        if (key == "restitution") spec.restitution = values.formula(part);
        if (key == "slip") spec.slip = values.formula(part);
        if (key == "friction") spec.friction = values.formula(part);
        if (key == "static_friction") spec.static_friction = values.formula(part);
    }
    if (values.diagnostics.error_count() == errors_before) check_keys(values, spec);
    return spec;
}

}  // namespace

bool read_contact_item(TomlValues& values, const Item& item, Spec& spec) {
    const std::string& key = item.key.text;
    if (key != "inertia" && key != "contacts" && key != "joints") return false;
    if (!item.value->is_array()) {
        values.diagnostics.error(item.key.place, concat("each entry starts with [[", key, "]], in double brackets"));
        return true;
    }
    int rank = 0;
    for (const Item& entry : TomlValues::elements(item)) {
        if (key == "inertia") spec.inertia.push_back(read_inertia(values, entry));
        else spec.constraints.push_back(read_constraint(values, entry, key == "joints", ++rank));
    }
    return true;
}

}  // namespace saltus::detail
