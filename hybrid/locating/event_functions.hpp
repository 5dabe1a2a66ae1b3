#pragma once

#include "hybrid/locating/chebyshev_fit.hpp"
#include "hybrid/locating/crossing_search.hpp"
#include "hybrid/motion/integrator.hpp"
#include "hybrid/motion/margins.hpp"

namespace saltus::detail {

/// A watched value that has reached its limit.
struct Crossing {
    int entry = none;
    int side = 0;  ///< The side that it goes to.
    Finding::Kind kind = Finding::Kind::crossing;

    void persist_within(Archive& archive, int entries) {
        int number = static_cast<int>(kind);
        archive.index(entry, 0, entries);
        archive.index(side, -1, 2);
        archive.index(number, 0, static_cast<int>(Finding::Kind::unfinished) + 1);
        kind = static_cast<Finding::Kind>(number);
    }
};

/// The values that can end a step, and the questions that locators ask about them. Entry j is surface j, and entry
/// surface_count + j is the margin of the hold on surface j.
class EventFunctions {
public:
    EventFunctions(Run& run, Field& field, ActiveSet& active);

    /// A value with side 0 must stay within its threshold's level either way.
    struct Entry {
        int index;
        int side;
    };

    const std::vector<Entry>& entries() const { return entries_; }
    /// Null if it is not watched.
    const Entry* find(int index) const { return places_[index] != none ? &entries_[places_[index]] : nullptr; }
    void clear();
    void watch(int index, int side) {
        if (places_[index] == none) {
            places_[index] = count(entries_);
            entries_.emplace_back();
        }
        entries_[places_[index]] = {index, side};
    }
    void ignore(int index) {
        if (places_[index] == none) return;
        places_[entries_.back().index] = places_[index];
        entries_[std::exchange(places_[index], none)] = entries_.back();
        entries_.pop_back();
    }
    Threshold& threshold(int entry) { return thresholds_[entry]; }
    Margins& margins() { return margins_; }
    int release_entry(int surface) const { return run_.surface_count() + surface; }

    /// Lets the thresholds follow values that are clearing their boundary. Call it at the end of each step.
    void raise_thresholds();

    /// Lowers the thresholds to where an inexact crossing step has left the values.
    void lower_thresholds();

    /// Whether an entry stays within its limits, given its centre and radius over a step.
    bool is_clear(const Entry& entry, double centre, double radius) const {
        const double level = thresholds_[entry.index].level;
        return entry.side != 0 ? entry.side * centre - radius > level : -std::abs(centre) - radius >= level;
    }

    /// What an entry must stay between for a step to leave nothing to do, not even for a threshold that is rising.
    std::array<double, 2> free_range(const Entry& entry) const;
    bool has_cleared(const Entry& entry, double centre, double radius) const {
        return entry.side != 0 ? entry.side * centre - radius > thresholds_[entry.index].slack
                               : is_clear(entry, centre, radius);
    }
    /// After a step over which all entries have cleared.
    void clear_thresholds() {
        for (const Entry& entry : entries_)
            if (entry.side != 0) thresholds_[entry.index] = {};
    }

    /// The earliest finding on the step from theta = `from` on. It becomes the one crossing.
    Finding search(Integrator& step, double from);

    /// Call it before search_entry on another path.
    void forget_samples() {
        sampled_piece_ = {};
        margins_.forget_corners();
    }
    /// The earliest finding for one entry, with the side that it goes to.
    Finding search_entry(const Entry& entry, const Segment& path, double from, double to, int& new_side);

    /// Lists as crossings the entries that are past their limits at this state, with no regard to the way there.
    /// Returns whether any of them can have an effect.
    bool find_passed(double t, const double* y);

    /// How far the tolerances of the run's state can move a surface.
    double tolerance_of(int surface);

    /// The values of all entries.
    const Vector& sample(double t, const double* y);
    Enclosure enclose(int entry, const Segment& path, double from, double to);

    /// The first piece of an entry that the last search has enclosed. It is empty if there was none.
    struct Sketch {
        double from = 0;
        double to = 0;
        Enclosure piece{};
    };
    /// Room for one for each entry, from a caller that wants them.
    std::span<Sketch> sketches;
    void sketch(int entry, double from, double to, const Enclosure& piece) const {
        if (!sketches.empty() && sketches[entry].to == 0) sketches[entry] = {from, to, piece};
    }

    std::vector<Crossing>& crossings() { return crossings_; }

    /// The value at which an entry crosses.
    double crossing_value(const Crossing& crossing) const { return -crossing.side * thresholds_[crossing.entry].level; }

    void persist(Archive& archive);

private:
    const double* bounds(Integrator& step);
    Enclosure fit(int entry, const Segment& path, double from, double to);
    void sample_nodes(const Segment& path, double from, double to, double jitter, Vector& table);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Margins margins_;
    std::vector<Entry> entries_;
    std::vector<int> places_;  // in entries_, or none
    std::vector<Threshold> thresholds_;
    std::vector<Crossing> crossings_;
    const Stepper* fresh_ = nullptr;  // during the search of a step that it has just taken
    Vector centre_;
    Vector radius_;
    Vector bounds_;
    Vector values_;
    Vector samples_;
    Vector jittered_;
    std::array<double, 2> sampled_piece_{};
    double hidden_detail_ = 0;  // of the forces of contacts, on that piece
    bool has_jittered_ = false;
};

}  // namespace saltus::detail
