#include "hybrid/events/journal.hpp"

namespace saltus::detail {

Journal::Journal(Run& run, Field& field, ActiveSet& active, Scope& scope, Holds& holds, Clocks& clocks,
                 Accumulation& accumulation, ScriptWriter& writer)
    : run_(run),
      field_(field),
      active_(active),
      scope_(scope),
      holds_(holds),
      clocks_(clocks),
      accumulation_(accumulation),
      writer_(writer),
      modes_(run.model.automata.size()),
      awaited_(run.surface_count()) {}

void Journal::begin() {
    for (int automaton = 0; automaton < count(modes_); ++automaton) note_mode(automaton);
    holds_.automata().clear();
    awaited_.clear();
    for (const Hold& hold : active_.holds())
        if (hold.zeno_time < infinity) await_limit(hold.surface);
}

void Journal::note_links() {
    holds_.automata().sort();
    for (const int automaton : holds_.automata()) {
        const std::array<int, 2> now = active_.modes(automaton);
        const std::array<int, 2> before = std::exchange(modes_[automaton], now);
        if (now == before) continue;
        const Hold& link = holds_.link_of(automaton);
        const std::string_view from = active_.label(automaton, before);
        const std::string_view to = active_.mode_label(automaton);
        const Transition& entry =
            run_.transitions[link.entries[run_.transitions[link.entries[1]].to == now[0] ? 1 : 0]];
        if (now[0] != now[1]) run_.log(EventKind::slide, run_.surfaces[link.surface].name, from, to);
        else if (before[0] != before[1]) run_.log(EventKind::release, run_.surfaces[link.surface].name, from, to);
        else run_.log(EventKind::transition, entry.name, from, to);
        clocks_.restart_timers(automaton, now[0] == now[1]);
    }
    holds_.automata().clear();
}

inline void Journal::note_surface(int surface) {
    SurfaceRecord& record = scope_[surface];
    const Surface& info = run_.surfaces[surface];
    const int side = run_.side(surface);
    const Hold* hold = active_.owner(surface);
    const bool slides = hold != nullptr ? hold->surface == surface && !hold->is_contact() && !hold->joins_modes()
                                        : record.sticks && side == 0 && record.role != 0;
    if (slides != record.is_sliding) {
        record.is_sliding = slides;
        if (slides && record.is_located)
            accumulation_.record_switch(surface, -record.side_on_arrival, record.arrival_rate);
        return run_.log(slides ? EventKind::slide : EventKind::release, info.name);
    }
    const bool has_switched = (record.role & Role::is_corner) != 0 && record.role_before != 0 &&
                              side != record.side_before && info.kind == Surface::Kind::comparison && info.moves &&
                              hold == nullptr && (!record.has_jumped || record.is_turned);
    if (!has_switched || (record.was_held && record.side_before == 0) ||
        (field_.is_blended(surface) && !record.is_located))
        return;
    writer_.log([this, &info] { run_.log(EventKind::corner, info.name); });
    // Kinks that come ever faster end in their slack.
    if (record.is_located && !record.is_turned) accumulation_.record_switch(surface, side, record.arrival_rate);
}

void Journal::note_settled() {
    if (!holds_.automata().empty()) note_links();
    scope_.sort();
    for (const int j : scope_.surfaces()) {
        SurfaceRecord& record = scope_[j];
        if ((record.role & Role::steers) != 0 || record.is_sliding) note_surface(j);
        record.role_before = record.role;
        record.side_before = run_.side(j);
        record.has_jumped = false;
    }
}

void Journal::note_releases() {
    for (const int j : scope_.surfaces()) {
        int& logged = scope_[j].contact;
        if (logged == none || (active_.leads(j) && active_.owner(j)->impact == logged)) continue;
        run_.log(EventKind::release, run_.transitions[std::exchange(logged, none)].name);
    }
}

const Hold* Journal::take_limit() {
    if (awaited_.empty()) return nullptr;
    awaited_.erase_if([this](int j) { return !active_.leads(j) || active_.owner(j)->zeno_time == infinity; });
    awaited_.sort();
    for (const int j : awaited_) {
        Hold& hold = *active_.owner(j);
        if (!run_.settings.reached(hold.zeno_time, run_.t)) continue;
        hold.zeno_time = infinity;
        if (!hold.is_contact()) {
            run_.log(EventKind::zeno, run_.surfaces[j].name);
            return &hold;
        }
        // A contact that was broken and made again within one instant has lasted, as far as the log goes.
        const int logged = std::exchange(scope_[j].contact, hold.impact);
        if (logged == hold.impact) continue;
        if (logged != none) run_.log(EventKind::release, run_.transitions[logged].name);
        const Transition& impact = run_.transitions[hold.impact];
        const std::string_view from = active_.mode_label(impact.automaton);
        run_.log(EventKind::zeno, impact.name, from,
                 impact.zeno == none ? from : run_.model.automata[impact.automaton].modes[impact.zeno]);
        return &hold;
    }
    return nullptr;
}

}  // namespace saltus::detail
