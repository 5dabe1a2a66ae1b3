#pragma once

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/focus.hpp"
#include "hybrid/support/tournament.hpp"

namespace saltus::detail {

/// The next crossing of each event function along a LocalPath. One stands until an event reaches what it reads.
class CrossingQueue {
public:
    CrossingQueue(Run& run, EventFunctions& functions, Focus& focus, HeldSeries& held, const LocalPath& path);

    /// Searches a surface from now to the end of the path.
    void search(int surface);
    /// The same for the margin of the hold on it, if there is one. It may first let that threshold follow its value.
    /// This clears the view.
    void search_margin(int surface, bool raises);
    /// The same for the margins of a group whose series has just been made.
    void search_contacts(const ContactSeries& series, int group);
    /// Forgets the crossings of a constraint's margins.
    void forget_margins(int constraint);
    /// Lets a surface's threshold follow its value, as at the end of a step.
    void raise_threshold(int surface);

    const Tournament& times() const { return times_; }
    /// A little earlier: when each surface comes within its rounding of zero.
    const Tournament& onsets() const { return onsets_; }

    struct Entry {
        Crossing crossing{};
        double lag = 0;  ///< What the rounding of its time has lost.
    };
    const Entry& operator[](int entry) const { return entries_[entry]; }

    void persist(Archive& archive);

private:
    bool is_clear(const EventFunctions::Entry& entry);
    void put(int entry, const Finding& found, int side);
    int fill_rows(int surface);
    void fill_rows_in_view();
    Polygon polygon(int surface, int degree);

    Run& run_;
    EventFunctions& functions_;
    Focus& focus_;
    HeldSeries& held_;
    LocalEquations& equations_;
    const LocalPath& path_;
    Tournament times_;
    Tournament onsets_;
    std::vector<Entry> entries_;
    Segment rest_;  // of the step, in the rows that one surface reads
    Vector values_;
    Vector sizes_;
    Vector unit_;
    std::array<double, Segment::max_series_degree + 1> powers_{};
    std::array<double, Segment::max_series_degree + 1> controls_{};
};

}  // namespace saltus::detail
