#pragma once

#include "hybrid/variation/minutes.hpp"
#include "hybrid/variation/tangents.hpp"

namespace saltus::detail {

/// Why an instant came when it did. A *cause* is a shift in time for each direction, and the crossings and ticks that
/// have the same shifts are one cause. Where there are several, each act and each change is traced to its own.
class Causes {
public:
    /// In place of a cause: more than one of them, or none that can be found.
    static constexpr int unclear = -2;

    Causes(Run& run, const ActiveSet& active, Tangents& tangents, Minutes& minutes);

    void clear();
    /// Each returns the cause. The name is that of the events that it may log.
    int add(const Vector& shifts, const std::string& name);
    /// `rate` is 0 unless the shifts follow from the surface's own formula.
    int add_crossing(const Vector& shifts, int surface, double rate);
    int add_tick(const Vector& shifts, int transition);
    /// The corner of a recording, which never moves.
    void add_corner(const Vector& zeros, const Recording& recording);

    int size() const { return size_; }
    double shift(int cause, int k) const { return shifts_[cause * tangents_.size() + k]; }
    /// Whether two shifts of a direction differ by more than this share.
    bool differ(double a, double b, int k, double share) const;
    /// Whether the causes come apart in a direction.
    bool is_split(int k, double share) const;
    /// Those that the causes go by, for a message.
    std::string names() const;

    /// The surface whose side an input is, or none.
    int surface_of(int input) const { return surface_of_[input]; }

    struct Passage {
        int surface;
        double rate;
        int cause;
    };
    const std::vector<Passage>& passages() const { return passages_; }
    struct Tick {
        int transition;
        int cause;
    };
    const std::vector<Tick>& ticks() const { return ticks_; }

    /// Fills in the acts' causes. False if one is unclear, or if two causes meet in one transition's trigger.
    bool trace();
    /// After that, the cause of an input's change, or none.
    int of_input(int input) const { return of_inputs_[input]; }
    /// Whether that is the cause, and the input is a side or a recording, which no act writes.
    bool is_by_itself(int input, int cause) const {
        return of_inputs_[input] == cause && (surface_of_[input] != none || contains(given_, std::pair(input, cause)));
    }
    int of_event(const Event& event) const;
    /// Finds the cause of each state's change of rate, from the dependencies alone. False if two meet in one.
    bool trace_rates();
    int of_rate(int state) const { return of_rates_[state]; }

private:
    static int merged(int a, int b) { return a == none || a == b ? b : (b == none ? a : unclear); }
    int of_readings(const Incidence::Inputs& inputs) const;
    int of_trigger(int transition) const;
    int of_act(const Minutes::Act& act, int last_cause) const;
    void claim(const Minutes::Act& act);
    bool trace_changes(int from, int to);
    bool spread_over(const IndexSet& states, int cause);
    bool spread_over(const Hold& hold);
    bool spread_over(const Constraint& constraint);

    Run& run_;
    const ActiveSet& active_;
    Tangents& tangents_;
    Minutes& minutes_;
    int size_ = 0;
    Vector shifts_;
    std::vector<std::pair<const std::string*, int>> named_;
    std::vector<Passage> passages_;
    std::vector<Tick> ticks_;
    std::vector<std::pair<int, int>> given_;  // inputs that change by themselves, with their causes
    std::vector<int> surface_of_;             // for each input, or none
    std::vector<char> is_discrete_;           // a side or a mode
    std::vector<int> of_inputs_;
    std::vector<int> of_rates_;
    IndexSet coupled_;
};

}  // namespace saltus::detail
