#include "engine/analysis/orbit_search.hpp"

namespace saltus::detail {

namespace {

/// Enough for a damped approach from far off, or a linear one to a double root.
constexpr int most_search_shots = 50;
/// Every second start, twice as many periods are skipped. So the last is some 4,000 periods into the run.
constexpr int most_starts = 23;
/// A drift that has lasted so long, some 250 periods, is taken to have no end.
constexpr int starts_for_drift = 15;
/// From one start. Each cures a section that Newton's method has led into an event.
constexpr int most_sections = 4;
/// Of the orbit's extent, its period or its multipliers. It lets a period of 2 pi be written with five digits.
constexpr double most_stray = 1e-3;

/// A state of rest repeats after any time at all, so only the motion near it shows that a period is the forcing's.
bool keeps_multipliers(ReturnMap& map, const Section& section, const Shot& shot, const Orbit& orbit) {
    const Section next = map.move_on(section, shot.point);
    // Their sum does not depend on the section, and is well conditioned even where two of them meet.
    const auto sum = [](const Shot& of) { return of.map.leftCols(of.map.rows()).trace(); };
    return std::abs(sum(map.shoot(next, next.point)) - sum(shot)) <=
           most_stray * orbit.largest_modulus() + neutral_margin * map.scenario.noise;
}

class OrbitSearch {
public:
    explicit OrbitSearch(ReturnMap& map) : map_(map), scenario_(map.scenario) {}

    FoundOrbit run() {
        Section start = first_section();
        const double first = start.record.time - start.delay;
        std::string ending;
        int starts = 0;
        while (ending.empty()) {
            if (!scenario_.request.follow) map_.runner.share_done = 1.0 * starts / most_starts;
            try {
                if (drifting_.empty()) return search_from(start);
            } catch (const OrbitFault& fault) {
                if (fault.cause == OrbitFault::Cause::verdict) verdict_ = fault.what();
                else obstacle_ = fault.what();
            }
            if (++starts == most_starts || (starts >= starts_for_drift && !drifting_.empty())) break;
            try {
                move_on(start, 1 << ((starts - 1) / 2));
            } catch (const OrbitFault& fault) {
                ending = concat(" After that, ", fault.what(), '.');
            }
        }
        const std::string tried = starts == 1 ? concat("the return at t = ", rounded(first))
                                              : concat(starts, " returns between t = ", rounded(first), " and ",
                                                       rounded(start.record.time - start.delay));
        throw OrbitFault(OrbitFault::Cause::run,
                         concat("no orbit was found from ", tried, '.', ending, ' ', account()));
    }

private:
    Section first_section() {
        const double after = scenario_.request.after.value_or(-infinity);
        while (true) {
            try {
                return place_section(scenario_, map_.runner, nullptr, scenario_.first_value(), after, 0, 0);
            } catch (const OrbitFault& fault) {
                if (map_.runner.try_other_kind()) continue;
                throw OrbitFault(fault.cause, concat("the run does not come round once: ", fault.what(),
                                                     ". Start nearer to the orbit with --set",
                                                     scenario_.event.empty() ? "" : ", or wait longer with --stop"));
            }
        }
    }

    FoundOrbit search_from(Section section) {
        // Of the period. Nearer to an event, a small step could put that on the other side of the section.
        constexpr double least_clearance = 1e-4;
        for (int sections = 1;; ++sections) {
            Correction found = correct(map_, section, section.point, most_search_shots);
            const Shot& shot = found.shot;
            const bool is_sound = shot.is_closed && shot.returns == scenario_.request.returns &&
                                  shot.clearance > std::min(least_clearance * shot.period, section.clearance / 2);
            if (found.has_converged && (is_sound || sections == most_sections))
                return confirm_orbit(map_, section, std::move(found.shot));
            if (!found.has_converged) note_miss(section, shot);
            if (!found.has_converged && (!found.has_gained || sections == most_sections))
                throw OrbitFault(OrbitFault::Cause::run, "Newton's method does not converge");
            section = map_.move_on(section, shot.point);
        }
    }

    void note_miss(const Section& section, const Shot& shot) {
        const auto [residual, entry] = largest_residual(shot, section.scale);
        if (residual >= nearest_miss_) return;
        nearest_miss_ = residual;
        const int states = count(scenario_.states);
        missing_ = entry < states ? in_quotes(scenario_.model().variables[scenario_.states[entry]].name)
                                  : "the timer of " +
                                        in_quotes(scenario_.model().transitions[section.timers[entry - states]].name);
        missing_ += concat(" misses its start by ", rounded(residual * section.scale[entry], 3));
    }

    void move_on(Section& start, int periods) {
        // Of a state's size in each period. It is well over the noise, and a transient soon dies down to it.
        constexpr double least_drift = 1e-6;
        // Of a drift. One that changes faster from one start to the next is a transient.
        constexpr double most_change = 1e-3;
        const Eigen::VectorXd before = start.point.head(scenario_.returning);
        start = map_.move_on(start, start.point, periods);
        const Eigen::VectorXd earlier = std::exchange(drift_, (start.point.head(before.size()) - before) / periods);
        drifting_.clear();
        for (int k = 0; k < earlier.size(); ++k) {
            if (std::abs(drift_[k]) <= least_drift * start.scale[k]) continue;
            if (std::abs(drift_[k] - earlier[k]) > most_change * std::abs(drift_[k])) return drifting_.clear();
            drifting_.push_back(scenario_.model().variables[scenario_.states[k]].name);
        }
    }

    std::string account() const {
        if (!scenario_.is_forced && scenario_.event.empty())
            return "Nothing here depends on t or a clock, so the period is not yours to choose: use --at-event";
        if (!drifting_.empty())
            return concat("The run has settled, but for a steady drift. Try --ignore '", joined(drifting_, ","),
                          "', or a later --after if that drift has an end");
        if (!verdict_.empty()) return concat("Newton's method converges, but ", verdict_);
        return concat(missing_.empty() ? "In the last try, " + obstacle_ : "At best, " + missing_,
                      ". Try other initial values with --set, a later --after, more --returns, or --ignore for a state "
                      "that drifts");
    }

    ReturnMap& map_;
    const OrbitScenario& scenario_;
    std::string verdict_;
    std::string obstacle_;
    std::string missing_;
    double nearest_miss_ = infinity;
    Eigen::VectorXd drift_;              // of the states in each period, between the last two starts
    std::vector<std::string> drifting_;  // empty unless all others have settled
};

}  // namespace

FoundOrbit confirm_orbit(ReturnMap& map, const Section& section, Shot shot) {
    const OrbitScenario& scenario = map.scenario;
    const auto refuse = [](const auto&... why) { return OrbitFault(OrbitFault::Cause::verdict, concat(why...)); };
    if (shot.returns == 0) throw OrbitFault(OrbitFault::Cause::run, "the return is lost");
    if (shot.returns != scenario.request.returns)
        throw refuse(in_quotes(scenario.event), " comes ", shot.returns,
                     " times in the period that it finds. Try --returns ", shot.returns, ", or other initial values");
    if (!shot.is_closed)
        throw refuse("the modes or contacts do not come back with the states. Try --returns ",
                     2 * scenario.request.returns);
    Tour tour = map.tour(section, shot);
    const double error = std::max(scenario.noise, largest_residual(shot, tour.scale).first);
    // Under a forcing or a timer, a state of rest has a period and multipliers like any other orbit.
    const bool is_at_rest = tour.extent <= same_point * error;
    if (!scenario.is_forced && !shot.is_clocked && is_at_rest)
        throw refuse("to a state of rest, which is no orbit. Try initial values farther from it with --set");
    Orbit orbit{shot.point[section.value_index()], shot.period, tour.values,
                multipliers_of(scenario, shot, tour.scale)};
    orbit.is_stable = orbit.largest_modulus() < 1 - neutral_margin * scenario.noise;
    const double growth = std::max(1.0, scaled_monodromy(shot, tour.scale).norm()) *
                          std::pow(std::max(1.0, orbit.largest_modulus()), map.periods);
    const bool is_repeated = tour.stray <= most_stray * tour.extent + neutral_margin * error * growth;
    const bool is_any_period = is_repeated && is_at_rest && scenario.is_forced;
    if (!is_repeated || (is_any_period && (tour.slip > most_stray || !keeps_multipliers(map, section, shot, orbit))))
        throw refuse(is_repeated ? "to a state of rest under a forcing that does not repeat. "
                                 : "the run does not repeat in the periods after. ",
                     scenario.event.empty()
                         ? "Give --period as a whole number of the forcing's periods, and in terms of its parameters"
                         : "Something that acts on the states has another period, or is random");
    return {section, std::move(shot), std::move(tour), std::move(orbit)};
}

FoundOrbit find_orbit(ReturnMap& map) { return OrbitSearch(map).run(); }

}  // namespace saltus::detail
