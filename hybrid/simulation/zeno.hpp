#pragma once

#include "hybrid/simulation/holding.hpp"
#include "hybrid/simulation/rhythm.hpp"

namespace saltus::detail {

/// Notices events that accumulate, and finds their limit. A source is a transition, or a switch after them all.
class Zeno {
public:
    Zeno(Run& run, Field& field, Integrator& integrator, Boundary& boundary, SurfaceBook& book, Holding& holding);

    void begin();
    int switch_source(int surface) const { return count(run_.transitions) + surface; }

    /// `surface` is the one that the source crossed, or none.
    void record(int source, int surface);

    /// After a transition that came from the outward side of a surface and stayed in its mode: if its impacts are
    /// about to accumulate, begins lasting contact.
    bool try_contact(int transition, int surface, int outward, double approach_rate);

    /// At the end of an instant: if other events are about to accumulate, moves the run to their limit.
    bool try_limit(double next_stop);

    /// Whether an endless loop at this instant is only the unresolvable end of an accumulation.
    bool loop_is_limit(int source) const {
        return sources_[source].rhythm.halvings() > 0 &&
               sources_[source].rhythm.remaining() < 1e-3 * run_.settings.span;
    }

    /// Whether events on this surface come ever faster, so that its excursions are real however small they are.
    bool is_closing_in(int surface) const {
        return std::any_of(sources_.begin(), sources_.end(), [&](const Source& source) {
            return source.surface == surface && source.rhythm.halvings() >= 2;
        });
    }
    /// A transition in the cycle that declares where to go on. If there is none, ends the run with the cycle named.
    int way_on(double since, bool accumulates) const;
    double cycle_start() const { return snapshot_time_; }

    void persist(Archive& archive);

private:
    struct Source {
        Rhythm rhythm;
        double approach_rate = 0;
        double fastest_approach = 0;  // since the impacts last grew harder
        bool strikes = false;
        int surface = none;

        void persist(Archive& archive) { archive(rhythm, approach_rate, fastest_approach, strikes, surface); }
    };

    bool is_near_limit(const Rhythm& rhythm, int surface);
    bool is_cycle_alone(double limit) const;

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    Boundary& boundary_;
    SurfaceBook& book_;
    Holding& holding_;
    std::vector<Source> sources_;
    int near_ = none;  // a source that was near its limit at this instant
    int snapshot_source_ = none;
    double snapshot_time_ = 0;
    Vector snapshot_;
};

}  // namespace saltus::detail
