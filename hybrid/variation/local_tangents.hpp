#pragma once

#include "hybrid/automaton/local_varied_equations.hpp"
#include "hybrid/motion/local_path.hpp"
#include "hybrid/variation/tangents.hpp"

namespace saltus::detail {

/// The tangents along a LocalPath, and by its method: each entry has its own polynomial, and an instant renews those
/// that it reaches. While it is open, a column of Tangents is up to date only in the states that have been brought.
///
/// It has an error control of its own. Where its series end before the path does, all are made anew from there.
class LocalTangents {
public:
    LocalTangents(const Run& run, Tangents& tangents, LocalVariedEquations& equations);

    LocalVariedEquations& equations() { return equations_; }

    /// Makes room for the directions that there now are.
    void begin();

    /// Takes over the columns at `t`, where the path starts. False if they need far shorter steps than the run does.
    bool open(const LocalPath& path, double t);
    bool is_open() const { return path_ != nullptr; }
    /// Brings every state, and hands the columns back.
    [[gnu::noinline]] void close();

    double time() const { return t_; }
    /// One step toward a time on the path.
    [[gnu::noinline]] void step(double until);
    /// A column at a time within that step.
    void read(int k, double t, double* column) const;

    /// Brings a state's entry of each column up to date, for an instant.
    void bring(int state) {
        if (!brought_.add(state)) return;
        for (int k = 0; k < tangents_.size(); ++k)
            if (!tangents_.is_lost(k)) tangents_[k][state] = pieces_[k].at(state, t_)[0];
    }
    /// Follows an instant, once the path has. `jumped` has the states whose entries or flows it may have changed.
    /// False if there is no good series.
    bool renew(const IndexSet& jumped);

private:
    void bring_all();
    void begin_series(double end);
    void begin_direction(int k);
    double expand_all(int k);
    double renew(int k, const IndexSet& jumped);
    double* row(int state) { return equations_.row(states_ + state); }
    void borrow(int state);
    void activate(int state);
    void spread_from(int state);
    bool matters(int state, double change) const;
    double finish_direction();

    const Run& run_;
    Tangents& tangents_;
    LocalVariedEquations& equations_;
    Expansions& flows_;
    const int states_;
    const int order_;
    const LocalPath* path_ = nullptr;
    double t_ = 0;
    double end_ = 0;
    std::vector<Pieces> pieces_;  // for each direction
    Vector norms_;
    IndexSet brought_;

    // While it makes series, which are in theta up to `until_`.
    double until_ = 0;
    int direction_ = 0;
    IndexSet lent_;  // of the run's own states
    IndexSet borrowed_;
    IndexSet active_;
    IndexSet renewed_;
    IndexSet spread_;
    Vector values_;
    Vector rates_;
};

}  // namespace saltus::detail
