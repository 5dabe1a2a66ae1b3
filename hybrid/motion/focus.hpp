#pragma once

#include "hybrid/motion/local_path.hpp"
#include "hybrid/motion/view_equations.hpp"

namespace saltus::detail {

/// While a run follows a LocalPath, its y is up to date only in the states that an instant has asked for. The rules for
/// events are the same, and work on the run's View.
///
/// To *bring* a state is to have its value. To *see* a surface is to have all that its rate depends on: the flows
/// behind it, and the whole group of each hold that drives one of those.
///
/// Whatever needs the whole state gets it from Run::here or Run::complete. That ends the step.
class Focus {
public:
    Focus(Run& run, ActiveSet& active, const HeldSeries& held, LocalPath& path);

    LocalEquations& equations;

    /// Takes over the run, at the start of the path.
    void begin();
    /// Forgets an instant that is over.
    void clear();
    void clear_view();
    /// Brings every state up to date, and hands the run back.
    void complete();

    void bring(int state) {
        if (!view_.states.add(state)) return;
        const auto [value, rate] = path_.at(state, run_.t);
        run_.y[state] = arrival_y_[state] = value;
        arrival_rate_[state] = rate;
    }
    /// All that a surface reads.
    void bring_surface(int surface) {
        run_.model.dependencies.surfaces.for_states(surface, [this](int i) { bring(i); });
    }
    /// All that a transition reads or writes.
    void bring_transition(int transition);
    /// The model's own flow of one state, as the instant now stands.
    double flow(int state);

    /// Up to that derivative.
    void see(int surface, int order);
    void see_transition(int transition);
    void see_role(int surface);
    /// After the holds in view have changed: sees what they now act on.
    void follow_holds();
    /// All that a declared contact or joint reads, with the flows of its bodies.
    void see_constraint(int constraint);
    /// The closed ones in view. Call `follow_contacts` after one has opened or closed.
    const ContactGroups& contacts() const { return contacts_; }
    void follow_contacts();
    /// The instant has settled one, and so its gap and its margins must be searched again.
    void note_constraint(int constraint);
    /// It grows whenever the view does.
    int extent() const { return view_.states.size() + view_.surfaces.size() + flowing_.size(); }
    /// The states whose flows are in view.
    const IndexSet& flowing() const { return flowing_; }

    /// The run's point, and the one that it arrived at. Both are good only in the states that have been brought.
    Point here() const { return run_.in_view(); }
    Point arrival() const { return {run_.t, arrival_y_.data(), arrival_held_.data()}; }
    const IndexSet& brought() const { return view_.states; }
    const LocalPath& path() const { return path_; }
    const Vector& arrival_rate() const { return arrival_rate_; }
    /// A state was moved before the instant began.
    void arrive_anew(int state) {
        arrival_y_[state] = run_.y[state];
        inputs.add(state);
    }

    /// For output, which must not end the step.
    double value_at(int state, double t) const {
        return t >= run_.t && view_.states.has(state) ? run_.y[state] : path_.at(state, t)[0];
    }
    Enclosure enclose(int state, double from, double to) const { return path_.enclose(state, from, to); }

    IndexSet near;      ///< The surfaces that cross now, or all but now.
    IndexSet inputs;    ///< Those that the instant has changed.
    IndexSet surfaces;  ///< Those that it has looked at.

    IndexSet constraints;  ///< Those that it has settled.

    /// Called when an instant goes on with the whole state.
    std::function<void()> on_complete;

private:
    void add_input(int input);
    void add_inputs(const Incidence& reads, int function);
    void add_surface(int surface, int order);
    void add_transition(int transition);
    void add_flow(int state);
    void add_contacts(int state);
    void add_hold(int surface);
    void add_driven(int state);
    void add_all_of(const Hold& hold);
    void add_all_of_holds();

    Run& run_;
    ActiveSet& active_;
    const HeldSeries& held_;
    LocalPath& path_;
    View view_;
    IndexSet flowing_;
    IndexSet behind_;
    IndexSet holds_;                      // by their leaders
    int holds_done_ = 0;                  // the first so many have all that they act on in view
    std::vector<int> surface_of_slot_;    // or none
    std::vector<int> automaton_of_slot_;  // or none
    Vector arrival_y_;
    Vector arrival_rate_;
    Vector arrival_held_;
    ContactForces* forces_;
    ContactGroups contacts_;
    ViewEquations in_view_;
};

/// While it lives, a run in a focus evaluates the whole model, and does not end its step for that. The results are good
/// only where they follow from what has been brought.
class OutOfFocus {
public:
    explicit OutOfFocus(Run& run) : run_(run), whole_(run), focus_(std::exchange(run.focus, nullptr)) {}
    OutOfFocus(const OutOfFocus&) = delete;
    OutOfFocus& operator=(const OutOfFocus&) = delete;
    ~OutOfFocus() { run_.focus = focus_; }

private:
    Run& run_;
    WholeView whole_;
    Focus* focus_;
};

}  // namespace saltus::detail
