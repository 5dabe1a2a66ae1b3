#include "hybrid/simulation/run_record.hpp"

#include <map>

namespace saltus::detail {

RunRecord::RunRecord(const Structure& model)
    : values(std::ranges::count_if(model.variables, is_stored)),
      modes(model.automata.size()),
      clocks{Vector(model.transitions.size()), Vector(model.transitions.size()),
             std::vector<int>(model.recordings.size())},
      spans(2 * model.delays.size()),
      unnamed(model.unnamed_slots.size()),
      measures(model.measures.empty() ? 0 : 2 * model.measures.size() + 1),
      constraints(model.constraints) {}

void RunRecord::read_from(const Run& run, const double* y, const ActiveSet& active) {
    auto value = values.begin();
    for (const Variable& variable : run.model.variables)
        if (is_stored(variable))
            *value++ = variable.scale * (variable.store == Variable::Store::y ? y : run.held.data())[variable.index];
    for (int k = 0; k < count(unnamed); ++k) unnamed[k] = run.held[run.model.unnamed_slots[k]];
    for (int automaton = 0; automaton < count(modes); ++automaton) modes[automaton] = run.mode(automaton);
    for (int k = 0; k < count(spans); ++k) spans[k] = run.held[run.model.delays[k / 2].span_slot + k % 2];
    for (int j = 0; j < run.surface_count(); ++j) {
        Side& entry = sides.emplace_back(Side{.text = run.surfaces[j].name, .side = run.held[run.surfaces[j].slot]});
        if (!active.is_held(j)) continue;
        entry.leader = active.owner(j)->surface;
        entry.sides_under_leader = {active.side_with(j, -1), active.side_with(j, 1)};
    }
    holds = active.holds();
    if (run.constrained != nullptr) constraints = run.constrained->states;
}

std::vector<int> RunRecord::write_to(Run& run, ActiveSet& active) const {
    auto value = values.begin();
    for (const Variable& variable : run.model.variables)
        if (is_stored(variable))
            (variable.store == Variable::Store::y ? run.y : run.held)[variable.index] = *value++ / variable.scale;
    for (int k = 0; k < count(unnamed); ++k) run.held[run.model.unnamed_slots[k]] = unnamed[k];
    for (int k = 0; k < count(modes); ++k) {
        const Automaton& automaton = run.model.automata[k];
        Archive::require(modes[k] >= 0 && modes[k] < std::max(1, count(automaton.modes)));
        run.held[automaton.slot] = modes[k];
    }
    for (int k = 0; k < count(spans); ++k) run.held[run.model.delays[k / 2].span_slot + k % 2] = spans[k];

    if (run.constrained != nullptr) run.constrained->restore(constraints);

    std::multimap<std::string_view, int> by_text;
    for (int j = 0; j < run.surface_count(); ++j) by_text.emplace(run.surfaces[j].name, j);
    std::vector<int> surfaces;
    for (const Side& entry : sides) {
        const auto found = by_text.lower_bound(entry.text);
        const bool is_known = found != by_text.end() && found->first == entry.text;
        surfaces.push_back(is_known ? by_text.extract(found).mapped() : none);
        if (is_known) run.held[run.surfaces[surfaces.back()].slot] = entry.side;
    }
    const auto surface_of = [&](int entry) {
        Archive::require(entry >= 0 && entry < count(surfaces) && surfaces[entry] != none);
        return surfaces[entry];
    };
    for (Hold hold : holds) {
        hold.surface = surface_of(hold.surface);
        if (hold.partner != none) hold.partner_surface = surface_of(hold.partner_surface);
        hold.check(run.model);
        Archive::require(!active.is_held(hold.surface));
        active.add(hold);
    }
    for (int entry = 0; entry < count(sides); ++entry)
        if (sides[entry].leader != none && sides[entry].leader != entry && surfaces[entry] != none)
            active.tie_checked(surfaces[entry], surface_of(sides[entry].leader), sides[entry].sides_under_leader);
    return surfaces;
}

void RunRecord::persist(Archive& archive) {
    archive(time);
    archive.index(status, 0, static_cast<int>(Status::failed) + 1);
    archive.text(message);
    archive(has_started, is_changed, stats.steps, stats.rejected, stats.flow_evals, stats.events, values, modes,
            clocks);
    archive.length(sides);
    archive(sides);
    archive.length(holds);
    archive(holds);
    archive(spans);
    archive.length(past);
    archive(past, unnamed, measures, constraints);
}

}  // namespace saltus::detail
