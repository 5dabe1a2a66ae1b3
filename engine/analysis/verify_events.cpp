#include "engine/analysis/verify_events.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

class EventPairing {
public:
    EventPairing(const EventSequence& first, const EventSequence& second, double slack, double tie)
        : first_(first), second_(second), ours_(first.entries()), theirs_(second.entries()), slack_(slack), tie_(tie) {}

    EventAgreement run(const Settings& settings) {
        while (next_ < ours_.size() || other_ < theirs_.size()) {
            if (is_pair(next_, other_)) take_pair();
            else if (!reorder_tie() && !pass_accumulation() && !pass_aftermath()) return part(settings);
        }
        return {std::move(errors_), std::nullopt};
    }

private:
    using Entry = EventSequence::Entry;

    bool is_pair(std::size_t i, std::size_t j) const {
        return i < ours_.size() && j < theirs_.size() && ours_[i].kind == theirs_[j].kind &&
               std::abs(ours_[i].t - theirs_[j].t) <= slack_ &&
               // Any event of its cycle may give an accumulation its name.
               (ours_[i].kind == EventKind::zeno || first_.name(ours_[i]) == second_.name(theirs_[j]));
    }

    /// Events that have only drifted apart in time still have some true digits, for as long as their names agree.
    EventAgreement part(const Settings& settings) {
        Parting found = parting(settings);
        slack_ = infinity;
        while (is_pair(next_, other_)) take_pair();
        return {std::move(errors_), std::move(found)};
    }

    void take_pair() {
        if (ours_[next_].kind == EventKind::zeno) last_limit_ = std::max(ours_[next_].t, theirs_[other_].t);
        errors_.push_back(std::abs(ours_[next_].t - theirs_[other_].t));
        ++next_;
        ++other_;
    }

    /// Brings the partner of our next event to the front of theirs, if only a tie stands between.
    bool reorder_tie() {
        if (next_ >= ours_.size() || other_ >= theirs_.size()) return false;
        std::size_t partner = other_;
        while (partner < theirs_.size() && theirs_[partner].t <= ours_[next_].t + slack_ && !is_pair(next_, partner))
            ++partner;
        if (!is_pair(next_, partner)) return false;
        bool is_tie = theirs_[partner].t - theirs_[other_].t <= tie_;
        for (std::size_t i = next_; !is_tie && i < ours_.size() && ours_[i].t - ours_[next_].t <= tie_; ++i)
            is_tie = is_pair(i, other_);
        if (is_tie) std::rotate(&theirs_[other_], &theirs_[partner], &theirs_[partner] + 1);
        return is_tie;
    }

    /// Goes on to the limit of an accumulation that both runs are about to reach.
    bool pass_accumulation() {
        const auto next_limit = [](const std::vector<Entry>& entries, std::size_t from) {
            while (from < entries.size() && entries[from].kind != EventKind::zeno) ++from;
            return from;
        };
        const std::size_t i = next_limit(ours_, next_);
        const std::size_t j = next_limit(theirs_, other_);
        if (!is_pair(i, j) || (i > next_ && j > other_ && ours_[i].t - ours_[next_].t > slack_)) return false;
        // Those that have no partner are known to lie before the limit, and no better.
        for (; next_ < i; ++next_) errors_.push_back(std::abs(theirs_[j].t - ours_[next_].t));
        other_ = j;
        return true;
    }

    /// Passes over one event of those that settle what an accumulation has left.
    bool pass_aftermath() {
        const double ours = time(ours_, next_);
        const double theirs = time(theirs_, other_);
        if (std::min(ours, theirs) > last_limit_ + slack_) return false;
        if (theirs < ours) {
            ++other_;
        } else {
            errors_.push_back(slack_);
            ++next_;
        }
        return true;
    }

    static double time(const std::vector<Entry>& entries, std::size_t k) {
        return k < entries.size() ? entries[k].t : infinity;
    }

    Parting parting(const Settings& settings) const {
        const auto tell = [&](const EventSequence& sequence, const std::vector<Entry>& entries, std::size_t k) {
            if (k >= entries.size()) return std::string("no more events");
            const Entry& entry = entries[k];
            const std::string& name = sequence.name(entry);
            return concat(entry.kind == EventKind::transition ? "" : concat(to_string(entry.kind), ' '),
                          name.empty() ? "limit" : in_quotes(name), " at t = ", rounded(settings.shown(entry.t), 10));
        };

        return {std::min(time(ours_, next_), time(theirs_, other_)),
                concat("this run has ", tell(first_, ours_, next_), ", and the more accurate one has ",
                       tell(second_, theirs_, other_))};
    }

    const EventSequence& first_;
    const EventSequence& second_;
    const std::vector<Entry>& ours_;
    std::vector<Entry> theirs_;
    double slack_;
    double tie_;
    double last_limit_ = -infinity;
    std::size_t next_ = 0;   // of ours
    std::size_t other_ = 0;  // the next of theirs
    Vector errors_;
};

}  // namespace

void EventSequence::add(const Event& event, const Settings& settings) {
    auto known = numbers_.find(event.name);
    if (known == numbers_.end()) {
        known = numbers_.emplace(event.name, count(names_)).first;
        names_.push_back(known->first);
    }
    entries_.push_back({settings.shown(event.t), event.kind, known->second});
}

void EventSequence::close(const Simulator& simulator) {
    const Settings& settings = simulator.settings();
    if (simulator.status() == Status::zeno)
        add({settings.shown(simulator.time()), EventKind::zeno, "", "", ""}, settings);
}

EventAgreement pair_events(const EventSequence& first, const EventSequence& second, double slack, double tie,
                           const Settings& settings) {
    return EventPairing(first, second, slack, tie).run(settings);
}

}  // namespace saltus::detail
