#pragma once

#include "hybrid/events/boundary.hpp"
#include "hybrid/events/gap_sequence.hpp"

namespace saltus::detail {

namespace fading {

/// Events are followed until they have shrunk by this factor. What is left is extrapolated, with an error of about
/// its square. Heights have then shrunk by that square, which is close to rounding error.
constexpr double shrunk = 1e-7;

/// An excursion must stand this far above rounding error, and last this many instants, to be worth following.
constexpr double clear_of_noise = 1e4;
constexpr double clear_of_instant = 64;

/// No excursion is given up for being small unless it is under this share of the tolerance...
constexpr double share_of_tolerance = 0.1;
/// ...or so near to rounding error that the locator would lose it.
constexpr double lost_in_noise = 16;

/// A restitution nearer to 1 than this is 1, with rounding error.
constexpr double least_loss = 1e-9;

}  // namespace fading

/// Notices events that come ever faster, and finds the cycle that they belong to.
class Accumulation {
public:
    Accumulation(Run& run, Field& field, Boundary& boundary);

    /// The events of one transition or switch, in one direction.
    struct Source {
        int transition = none;
        int surface = none;    ///< The one that it last crossed, if any...
        int side = 0;          ///< ...the side that it went to...
        double speed = 0;      ///< ...and how fast.
        bool strikes = false;  ///< It is an impact, and those end in contact by themselves.
        GapSequence gaps;
        std::uint32_t returns = 0;
        double earlier_speed = 0;  ///< At the last look for slow decay.
        double earlier_gap = 0;

        /// About how far the surface gets from zero between two events: exactly so for two equal parabolas.
        double excursion() const { return speed * gaps.gap() / 8; }
    };

    void begin();
    Source& record_transition(int transition, int surface, int side, Reading rate) {
        return record(2 * transition + (side > 0 ? 1 : 0), surface, side, rate);
    }
    void record_switch(int surface, int side, Reading rate) {
        record(2 * (count(run_.transitions) + surface) + (side > 0 ? 1 : 0), surface, side, rate);
    }

    bool has_alarm() const { return alarm_ != none; }
    /// If a cycle has shrunk to nothing at this instant, its sources, with the one that showed it first. Else empty.
    const std::vector<Source*>& take_cycle();
    /// The states that the surfaces of that cycle and their derivatives depend on.
    const IndexSet& states_of_cycle() const { return states_; }
    /// Visits the surface and the speed of each source that has fired in the last few periods of that cycle.
    template <class Visit>
    void for_recent_surfaces(Visit visit) const {
        for (const int index : fired_)
            if (const Source& source = sources_[index];
                source.surface != none && source.gaps.last() >= cycle_.front()->gaps.recently())
                visit(source.surface, source.speed);
    }
    /// Whether its gaps shrink toward a time just ahead, and not only toward zero.
    bool has_limit(const Source& source) const;
    [[gnu::noinline]] bool is_under_tolerance(const Source& source);
    /// When that cycle ends, which is now if it has no limit.
    double end_of_cycle() const { return run_.t + (has_limit(*cycle_.front()) ? cycle_.front()->gaps.remaining() : 0); }
    void forget_cycle();

    /// Moves the run to the limit of the cycle, but not past `next_stop`. That takes two of its states, one period
    /// apart, so the first call only notes one, and returns false.
    bool extrapolate(double next_stop);

    /// Whether an endless loop at this instant is only the unresolvable end of an accumulation.
    [[gnu::noinline]] bool is_end_of_accumulation(int transition) const;

    /// A transition that has fired after `since`, and declares where to go on. Else none.
    int declared_way_on(double since) const;
    /// Those that have, and the switches, for a message.
    [[gnu::noinline]] std::string names_since(double since) const;
    double cycle_start() const { return snapshot_time_; }

    void persist(Archive& archive);

private:
    Source& record(int index, int surface, int side, Reading rate);
    bool add_event(int index, int surface, int side, double rate);
    bool is_lively(const Source& source, double speed, double noise) const;
    double noise_of(int surface);
    bool has_faded(Source& source);
    [[gnu::noinline]] bool is_grazing(const Source& source);

    Run& run_;
    Field& field_;
    Boundary& boundary_;
    std::vector<Source> sources_;
    IndexSet fired_;
    std::vector<Source*> cycle_;
    IndexSet states_;
    int alarm_ = none;
    int snapshot_source_ = none;
    double snapshot_time_ = 0;
    Vector snapshot_;
};

}  // namespace saltus::detail
