#pragma once

#include <functional>

#include "hybrid/constraints/constrained_equations.hpp"
#include "hybrid/motion/settings.hpp"
#include "hybrid/motion/view.hpp"
#include "hybrid/motion/witness.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

enum class Notice { detail, warning };

class Focus;

/// Whether a model is large and sparse, and is to be run with series and the locator `alpha`.
bool suits_local_events(const Structure& model, const Settings& settings);

/// The running state that every part of a simulation shares.
struct Run {
    Run(const Structure& structure, Settings chosen)
        : model(structure),
          surfaces(model.surfaces),
          transitions(model.transitions),
          settings(std::move(chosen)),
          whole_equations(make_equations()),
          whole_view(model, true),
          t(settings.start),
          y(model.initial.y),
          held(model.initial.held) {
        workplace.start = settings.start;
        if (suits_local_events(model, settings)) local = equations->local(settings.series_order);
    }

    const Structure& model;
    const std::span<const Surface> surfaces;  // the model's, one pointer nearer
    const std::span<const Transition> transitions;
    Settings settings;
    Workplace workplace;
    ConstrainedEquations* constrained = nullptr;  ///< The whole equations, if the model declares any constraints.
    const std::unique_ptr<Equations> whole_equations;
    const View whole_view;
    Equations* equations = whole_equations.get();  ///< On the view.
    const View* view = &whole_view;
    LocalEquations* local = nullptr;  ///< Null unless events are to cost only what they touch.

    double t;
    Vector y;
    Vector held;
    Stats stats;
    /// Counts the measurements that go beyond a surface's value and its doubt. A Script must know of each.
    mutable std::uint32_t rare_measurements = 0;

    std::function<void(const Event&)> on_event;
    std::function<void(int)> on_firing;  ///< Gets the index of each transition that is logged.
    std::function<void(Notice, const std::string&)> on_notice;

    Witness* witness = nullptr;  ///< Null unless the run carries derivatives.

    /// Null unless the events are local. `y` is then out of date, but for what the Focus has brought.
    Focus* focus = nullptr;

    /// Brings all of `y` up to date.
    void complete() const {
        if (focus != nullptr) [[unlikely]]
            complete_focus();
    }
    [[gnu::cold]] void complete_focus() const;

    /// Leaves the focus, if there is one, with nothing brought up to date.
    void drop_focus() {
        focus = nullptr;
        equations = whole_equations.get();
        view = &whole_view;
    }

    Point here() const {
        complete();
        return in_view();
    }
    /// The same point, good only in the view.
    Point in_view() const { return {t, y.data(), held.data()}; }
    /// The same, once the view has a surface with its derivatives up to that order...
    Point seeing(int surface, int order = 1) const {
        ++rare_measurements;
        if (focus != nullptr) [[unlikely]]
            see_in_focus(surface, order);
        return in_view();
    }
    /// ...or a transition with its surfaces.
    Point seeing_transition(int transition) const;
    void see_in_focus(int surface, int order) const;

    /// Whether the flow is not the model's own, because of declared contacts, joints or diodes.
    bool is_constrained() const { return constrained != nullptr && constrained->acts(); }

    /// Those that solve for no forces or diodes.
    Equations& free_equations() const { return constrained != nullptr ? constrained->free() : *equations; }

    int surface_count() const { return count(surfaces); }
    int side(int surface) const { return sign_of(held[surfaces[surface].slot]); }
    int mode(int automaton) const { return static_cast<int>(held[model.automata[automaton].slot]); }
    double instant() const { return settings.instant_at(t); }

    void log(EventKind kind, std::string_view name, std::string_view from = {}, std::string_view to = {}) {
        if (stats.events >= settings.max_events) refuse_event(name);
        ++stats.events;
        if (on_event) on_event({settings.shown(t), kind, name, from, to});
        if (witness != nullptr) witness->note_event({settings.shown(t), kind, name, from, to});
    }

    [[noreturn, gnu::cold]] void refuse_event(std::string_view name) const {
        throw RunFailure(concat("there are more than max_events = ", settings.max_events, " events; the next is ",
                                in_quotes(name), ". Raise max_events if the switching is meant to be this fast"));
    }

    void persist(Archive& archive) {
        archive(t, y, held, stats.steps, stats.rejected, stats.events, workplace.flow_evals, workplace.time_scale);
        if (constrained != nullptr) {
            archive(constrained->states);
            constrained->contacts().follow_all();
        }
        Archive::require(t >= settings.start && t < infinity);
        Archive::require(workplace.time_scale > 0 && workplace.time_scale < infinity);
        for (const Automaton& automaton : model.automata)
            Archive::require(held[automaton.slot] >= 0 && held[automaton.slot] < std::max(1, count(automaton.modes)));
    }

private:
    std::unique_ptr<Equations> make_equations() {
        if (model.constraints.empty()) return model.make_equations(workplace);
        auto made = std::make_unique<ConstrainedEquations>(model, model.make_equations(workplace), workplace,
                                                           settings.tolerance);
        constrained = made.get();
        return made;
    }
};

/// While it lives, a run in a focus evaluates the whole model, at states that the caller gives.
class WholeView {
public:
    explicit WholeView(Run& run)
        : run_(run),
          equations_(std::exchange(run.equations, run.whole_equations.get())),
          view_(std::exchange(run.view, &run.whole_view)) {}
    WholeView(const WholeView&) = delete;
    WholeView& operator=(const WholeView&) = delete;
    ~WholeView() {
        run_.equations = equations_;
        run_.view = view_;
    }

private:
    Run& run_;
    Equations* equations_;
    const View* view_;
};

}  // namespace saltus::detail
